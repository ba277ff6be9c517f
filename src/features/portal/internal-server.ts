import { once } from "node:events";
import { type IncomingMessage, type RequestListener, request } from "node:http";
import { getRequestListener } from "@hono/node-server";
import type { Hono } from "hono";
import { EMERGENCY_PATH } from "../../api/break-glass.ts";
import { cameThroughTenant, createGuardedServer } from "../../runtime/tenant-requests.ts";

export const INTERNAL_PORT = 8080;

interface Options {
  host: string | undefined;
  /** The leader's routes, while this replica leads. */
  leading: () => Hono | undefined;
  leaderAddress: () => string | undefined;
  /** The emergency route. It is never relayed to the leader, since it checks the caller's own address. */
  emergency: Hono;
}

const RELAYED = "charon-relayed";
const RELAY_MS = 10_000;

/**
 * Serves plain HTTP to callers inside the cluster. A replica that is not the leader relays each request to the leader.
 * Returns the listener for the leader's routes, which the portal serves too.
 */
export async function serveInternal({ host, leading, leaderAddress, emergency }: Options): Promise<RequestListener> {
  const answer = getRequestListener(
    (incoming, env) => leading()?.fetch(incoming, env) ?? new Response(null, { status: 503 }),
    {
      overrideGlobalObjects: false,
    },
  );
  const relay: RequestListener = (incoming, outgoing) => {
    const refuse = (): void =>
      void (outgoing.headersSent
        ? outgoing.destroy()
        : outgoing.writeHead(503, { "retry-after": "2" }).end("no operator leads just now\n"));
    const address = leaderAddress();
    if (!address || incoming.headers[RELAYED]) return refuse();
    const { method, url: path } = incoming;
    const headers = { ...incoming.headers, [RELAYED]: "1" };
    const onward = request({
      host: address,
      port: INTERNAL_PORT,
      method,
      path,
      headers,
      agent: false,
      signal: AbortSignal.timeout(RELAY_MS),
    });
    onward
      .on("error", refuse)
      .on("response", (reply) => reply.pipe(outgoing.writeHead(reply.statusCode ?? 502, reply.headers)));
    incoming.pipe(onward);
  };
  const own = getRequestListener(emergency.fetch, { overrideGlobalObjects: false });
  const isEmergency = ({ url }: IncomingMessage): boolean => url?.startsWith(EMERGENCY_PATH) ?? false;
  // A tenant's host would lend outsiders a proxy pod's address, which the management networks usually hold.
  const isRefused = (incoming: IncomingMessage): boolean => isEmergency(incoming) && cameThroughTenant(incoming);
  const server = createGuardedServer(isRefused, (incoming, outgoing) => {
    const listener = isEmergency(incoming) ? own : leading() ? answer : relay;
    void listener(incoming, outgoing);
  });
  await once(server.listen(INTERNAL_PORT, host), "listening");
  return (incoming, outgoing) => void (leading() ? answer : relay)(incoming, outgoing);
}
