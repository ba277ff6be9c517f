import { once } from "node:events";
import type { IncomingMessage, RequestListener, ServerResponse } from "node:http";
import { Agent, createServer, request } from "node:https";
import type { SecureContextOptions } from "node:tls";
import { getRequestListener } from "@hono/node-server";
import type { Hono } from "hono";
import { FORWARD_AUTH_PATH } from "./forward-auth.ts";
import type { Env } from "./pages/context.ts";

interface Options {
  host: string | undefined;
  port: number;
  portal: Hono<Env>;
  forwardAuth: Hono<Env>;
  /** The name in the operator's certificate. */
  serverName: string;
  leaderAddress: () => string | undefined;
  /** Handles the reports that jobs send to push monitors. */
  push: RequestListener;
}

const RELAYED = "charon-relayed";
const RELAY_MS = 3_000;
/** The pages that every replica serves itself, since they need nothing from the leader's memory. */
const OWN_PAGES = /^\/(login|invite|account|assets)\b/;

/**
 * Serves the portal and forward auth to the proxies, over mutual TLS. Recent check results are in the leader's memory,
 * so other replicas relay page views to it, and answer from their own cache if it fails. Returns a function that sets
 * the server's certificate.
 */
export async function servePortal(options: Options): Promise<(credentials: SecureContextOptions) => void> {
  const { host, port, serverName, leaderAddress, push } = options;
  const listen = (app: Hono<Env>): RequestListener => getRequestListener(app.fetch, { overrideGlobalObjects: false });
  const [portal, forwardAuth] = [listen(options.portal), listen(options.forwardAuth)];
  let agent: Agent | undefined;

  function relay(address: string, incoming: IncomingMessage, outgoing: ServerResponse): void {
    // No body is relayed. If the headers announced one, the leader would read the next visitor's request as that body.
    const { "content-length": _length, "transfer-encoding": _encoding, ...rest } = incoming.headers;
    const headers = { ...rest, [RELAYED]: "1" };
    request({
      host: address,
      port,
      path: incoming.url,
      headers,
      agent,
      servername: serverName,
      signal: AbortSignal.timeout(RELAY_MS),
    })
      .on("response", (reply) =>
        reply.on("error", () => outgoing.destroy()).pipe(outgoing.writeHead(reply.statusCode ?? 502, reply.headers)),
      )
      .on("error", () => (outgoing.headersSent ? outgoing.destroy() : portal(incoming, outgoing)))
      .end();
  }

  const server = createServer(
    { requestCert: true, rejectUnauthorized: true, keepAliveTimeout: 120_000, maxHeaderSize: 131_072 },
    (incoming, outgoing) => {
      const { url = "", method, headers } = incoming;
      const leader = leaderAddress();
      // A visitor's request has the portal's public name as its Host, so only the proxy itself can reach forward auth.
      if (url === FORWARD_AUTH_PATH && headers.host === serverName) forwardAuth(incoming, outgoing);
      else if (url.startsWith("/api/v1/push/")) push(incoming, outgoing);
      else if (leader && method === "GET" && !headers[RELAYED] && !OWN_PAGES.test(url))
        relay(leader, incoming, outgoing);
      else portal(incoming, outgoing);
    },
  );
  await once(server.listen(port, host), "listening");
  return (credentials) => {
    server.setSecureContext(credentials);
    agent = new Agent({ ...credentials, keepAlive: true });
  };
}
