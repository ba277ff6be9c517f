import { createServer, type IncomingMessage, type RequestListener, type Server } from "node:http";

/** The header on the checks of every monitor outside the release's namespace. */
export const TENANT_MONITOR_HEADER = "charon-tenant-monitor";

/** Whether a host outside the release's namespace forwarded the request. The proxy writes that into CDN-Loop. */
export function cameThroughTenant({ headers }: IncomingMessage): boolean {
  return String(headers["cdn-loop"] ?? "")
    .split(",")
    .map((entry) => entry.split(";").map((part) => part.trim()))
    .some(([name, ...parameters]) => name === "charon" && parameters.includes("tenant=1"));
}

/** An HTTP server that answers 403 where `isRefused` says so, and passes the other requests to `listener`. */
export function createGuardedServer(
  isRefused: (request: IncomingMessage) => boolean,
  listener: RequestListener,
): Server {
  const server = createServer((request, response) => {
    if (!isRefused(request)) return listener(request, response);
    // Whatever follows this request on the connection must not be answered as a request without the mark.
    response
      .writeHead(403, { connection: "close", "content-type": "text/plain" })
      .end("only hosts and monitors in Charon's own namespace may use this port\n");
  });
  // By default Node drops the headers past a certain number, which could hide the mark. Their size stays limited.
  server.maxHeadersCount = 0;
  return server;
}
