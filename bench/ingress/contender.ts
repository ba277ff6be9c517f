import { Client } from "undici";
import type { KubeObject } from "../../src/api/object.ts";
import type { LocalCluster } from "../../src/local/cluster.ts";
import { type Endpoint, hostPort } from "../../src/local/network.ts";
import { pause } from "../../src/runtime/backoff.ts";
import { INGRESSES } from "../../src/sources/ingress/ingress.ts";
import { NAMESPACE } from "../stage.ts";

const GIVE_UP_MS = 10 * 60_000;

/** An ingress controller under test. Both get the same Ingresses, but for the class, and the same requests. */
export class Contender {
  readonly cluster: LocalCluster;
  readonly #ingressClass: string;
  readonly #connections: Client[];
  #turn = 0;

  /** `listeners` are the plain HTTP ports of the controller's proxies. */
  constructor(cluster: LocalCluster, ingressClass: string, listeners: Endpoint[]) {
    this.cluster = cluster;
    this.#ingressClass = ingressClass;
    this.#connections = listeners.map((listener) => new Client(`http://${hostPort(listener)}`));
  }

  create(name: string): Promise<KubeObject> {
    const backend = { service: { name: "app", port: { number: 8080 } } };
    const rule = { host: domainOf(name), http: { paths: [{ path: "/", pathType: "Prefix", backend }] } };
    const spec = { ingressClassName: this.#ingressClass, rules: [rule] };
    return this.cluster.client.create(INGRESSES, { metadata: { namespace: NAMESPACE, name }, spec });
  }

  delete(name: string): Promise<void> {
    return this.cluster.client.delete(INGRESSES, { namespace: NAMESPACE, name });
  }

  /**
   * Asks one proxy, the next in turn, until the Ingress's host answers with this status. `pauseMs` is given the time
   * waited so far, and says how long to leave the cores to the controller before asking again.
   */
  async untilAnswers(name: string, status: 200 | 404, pauseMs: (waitedMs: number) => number): Promise<void> {
    const connection = this.#connections[this.#turn++ % this.#connections.length];
    if (!connection) throw new Error(`the class ${this.#ingressClass} has no proxy`);
    const started = performance.now();
    for (;;) {
      const answer = await connection.request({ method: "GET", path: "/", headers: { host: domainOf(name) } });
      const body = await answer.body.text();
      // Only the app says "ok", so a 200 of the proxy's own does not count.
      if (answer.statusCode === status && (status !== 200 || body === "ok")) return;
      const waitedMs = performance.now() - started;
      if (waitedMs > GIVE_UP_MS) throw new Error(`${domainOf(name)} still answers ${answer.statusCode}, not ${status}`);
      if (pauseMs(waitedMs) >= 1) await pause(pauseMs(waitedMs));
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.#connections.map((connection) => connection.destroy()));
  }
}

function domainOf(name: string): string {
  return `${name}.ingress.test`;
}
