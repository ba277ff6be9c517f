import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { Registry } from "prom-client";

interface Options {
  host: string | undefined;
  port: number;
  metrics: Registry;
  isReady: () => boolean;
}

/** Serves /healthz, /readyz and /metrics. */
export async function serveHealth({ host, port, metrics, isReady }: Options): Promise<Server> {
  async function answer(path: string | undefined): Promise<[status: number, body: string]> {
    if (path === "/healthz") return [200, "ok\n"];
    if (path === "/readyz") return isReady() ? [200, "ok\n"] : [503, "the cache has not synced\n"];
    return path === "/metrics" ? [200, await exposition(metrics)] : [404, "not found\n"];
  }
  const server = createServer((request, response) => {
    answer(request.url?.split("?")[0]).then(
      ([status, body]) => response.writeHead(status, { "content-type": metrics.contentType }).end(body),
      () => response.writeHead(500).end(),
    );
  });
  await once(server.listen(port, host), "listening");
  return server;
}

/** One metric at a time. All at once, those of 10,000 monitors would hold up a change for half a second. */
async function exposition(metrics: Registry): Promise<string> {
  let text = "";
  for (const { name } of metrics.getMetricsAsArray()) {
    // A leader's own go with its term, which may end meanwhile.
    if (metrics.getSingleMetric(name)) text += `${text && "\n"}${await metrics.getSingleMetricAsString(name)}\n`;
  }
  return text;
}
