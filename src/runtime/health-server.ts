import { once } from "node:events";
import type { IncomingMessage, Server } from "node:http";
import { pipeline } from "node:stream";
import type { Registry } from "prom-client";
import { exposition } from "./gauge.ts";
import { cameThroughTenant, createGuardedServer, TENANT_MONITOR_HEADER } from "./tenant-requests.ts";

interface Options {
  host: string | undefined;
  port: number;
  metrics: Registry;
  isReady: () => boolean;
}

/** The metrics name every tenant's resources. A tenant's monitor may still check the health of the operator. */
function isFromTenant(request: IncomingMessage): boolean {
  const isMetrics = request.url?.split("?")[0] === "/metrics";
  return cameThroughTenant(request) || (isMetrics && TENANT_MONITOR_HEADER in request.headers);
}

/** Serves /healthz, /readyz and /metrics. */
export async function serveHealth({ host, port, metrics, isReady }: Options): Promise<Server> {
  function answer(path: string | undefined): [status: number, body: string[] | AsyncIterable<string>] {
    if (path === "/healthz") return [200, ["ok\n"]];
    if (path === "/readyz") return isReady() ? [200, ["ok\n"]] : [503, ["the cache has not synced\n"]];
    return path === "/metrics" ? [200, exposition(metrics)] : [404, ["not found\n"]];
  }
  const server = createGuardedServer(isFromTenant, (request, response) => {
    const [status, body] = answer(request.url?.split("?")[0]);
    // A failure closes the connection, so that the scraper does not take some of the metrics for all of them.
    pipeline(body, response.writeHead(status, { "content-type": metrics.contentType }), () => {});
  });
  await once(server.listen(port, host), "listening");
  return server;
}
