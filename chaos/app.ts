import { createServer, type IncomingMessage, type Server } from "node:http";
import { z } from "zod";
import type { Delivery } from "./checks/alerts.ts";
import { editionIn } from "./ingress.ts";

/** Only a request that got through to the upstream is answered with this. */
export const APP_ANSWER = "the app itself";
export const EDITION_HEADER = "x-edition";

const message = z.object({
  event: z.string(),
  items: z.array(z.object({ id: z.string(), name: z.string(), reason: z.string() })),
});

/** The hosts' upstream. It is also what the monitors check, at `/health/NAME`, and takes alerts at `/alerts`. */
export class App {
  /** Whether each monitor's target is up. */
  readonly health = new Map<string, boolean>();
  readonly deliveries: Delivery[] = [];
  readonly server: Server = createServer({ keepAliveTimeout: 0 }, (request, response) => {
    const edition = editionIn(request.headers.host);
    if (edition) response.setHeader(EDITION_HEADER, edition);
    this.#status(request).then(
      (status) => response.writeHead(status).end(APP_ANSWER),
      () => response.destroy(),
    );
  });
  #forgottenDeliveries = 0;

  /** The deliveries that the histories of today's monitors must account for. */
  get currentDeliveries(): Delivery[] {
    return this.deliveries.slice(this.#forgottenDeliveries);
  }

  /** Call it when every monitor has been deleted, and its history with it. */
  forgetMonitors(): void {
    this.health.clear();
    this.#forgottenDeliveries = this.deliveries.length;
  }

  stop(): void {
    this.server.close();
    this.server.closeAllConnections();
  }

  async #status(request: IncomingMessage): Promise<number> {
    const [, section, name = ""] = request.url?.split("/") ?? [];
    if (section === "health") return this.health.get(name) ? 200 : 500;
    if (section === "alerts") {
      const { event, items } = message.parse(JSON.parse((await request.toArray()).join("")));
      for (const { id, name, reason } of items)
        this.deliveries.push({ id, monitor: name, event, reason, at: Date.now() });
    }
    return 200;
  }
}
