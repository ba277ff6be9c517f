import { once } from "node:events";
import { readFileSync } from "node:fs";
import type { IncomingMessage } from "node:http";
import { createServer, type Server } from "node:https";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { z } from "zod";
import type { LocalCluster } from "../src/local/cluster.ts";
import type { Order } from "./checks/orders.ts";
import { type Answer, ask } from "./request.ts";

const placed = z.object({
  identifiers: z.tuple([z.object({ value: z.string() })]),
  authorizations: z.array(z.string()),
  finalize: z.string(),
});

/** Stands between the operator and Pebble, and notes what became of each order. */
export class CaRelay {
  readonly orders: Order[] = [];
  /** By the URLs of an order, its authorizations and its finalization. */
  readonly #about = new Map<string, Order>();
  #server: Server | undefined;

  /** Returns the URL of the directory. */
  async start({ dir, pebble }: LocalCluster): Promise<string> {
    const { hostname: host, port, pathname } = new URL(pebble.directory);
    const [cert, key] = ["crt", "key"].map((type) => readFileSync(join(dir, "pki", `apiserver.${type}`)));
    const relay = async (request: IncomingMessage): Promise<Answer> => {
      const { method, url: path } = request;
      const body = (await request.toArray()).join("");
      // Pebble makes its URLs from Host, so they lead back here.
      const headers = { ...request.headers, connection: "close" };
      const answer = await ask({
        protocol: "https:",
        host,
        port,
        ca: cert,
        servername: "",
        method,
        path,
        headers,
        body,
      });
      if (answer.status === 0) throw new Error(answer.body);
      this.#note(`https://${request.headers.host}${path}`, answer);
      return answer;
    };
    this.#server = createServer({ cert, key }, (request, response) =>
      relay(request).then(
        ({ status, headers, body }) => response.writeHead(status, headers).end(body),
        () => response.destroy(),
      ),
    );
    await once(this.#server.listen(0, host), "listening");
    return `https://${host}:${(this.#server.address() as AddressInfo).port}${pathname}`;
  }

  stop(): void {
    this.#server?.close();
    this.#server?.closeAllConnections();
  }

  #note(url: string, { status, headers, body }: Answer): void {
    if (url.endsWith("/order-plz") && status === 201) {
      const { identifiers, authorizations, finalize } = placed.parse(JSON.parse(body));
      const order: Order = { domain: identifiers[0].value, at: Date.now(), fate: "untouched" };
      this.orders.push(order);
      for (const part of [headers.location ?? "", finalize, ...authorizations]) this.#about.set(part, order);
    }
    const order = this.#about.get(url);
    if (!order || status !== 200 || order.fate === "issued") return;
    if (url.includes("/finalize-order/")) order.fate = "issued";
    else if (/"status":\s*"invalid"/.test(body)) order.fate = "invalid";
    else if (order.fate === "untouched") order.fate = "begun";
  }
}
