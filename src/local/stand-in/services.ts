import { randomUUID } from "node:crypto";
import { EVENTS, SERVICES } from "../../platform/kube/builtin.ts";
import { describeError } from "../../runtime/errors.ts";
import { type Endpoint, hostPort } from "../network.ts";
import { type Context, mirror, reconciler } from "./context.ts";
import { type Endpoints, endpointsOfPods, endpointsOfSlices, selects } from "./endpoints.ts";
import { forwardTcp, forwardUdp } from "./forward.ts";
import type { Workers } from "./kubelet.ts";
import type { Pod, Service } from "./resources.ts";

/**
 * Stands in for kube-proxy and the load balancer. It listens at a Service's address while the Service has endpoints.
 */
export class Services {
  readonly byKey: ReadonlyMap<string, Service>;
  readonly endpoints: Endpoints;
  readonly #context: Context;
  readonly #aliases: Record<string, string>;
  readonly #enqueue: (key: string) => void;
  readonly #listeners = new Map<string, Map<string, AbortController>>();

  /** `aliases` gives some ClusterIPs a second address to listen at. */
  constructor(context: Context, workers: Workers, aliases: Record<string, string>) {
    this.#context = context;
    this.#aliases = aliases;
    this.#enqueue = reconciler(context, (key) => this.#reconcile(key));
    const { isolatesPods } = context.network;
    this.endpoints = isolatesPods ? endpointsOfSlices(context, this.#enqueue) : endpointsOfPods(workers);
    this.byKey = mirror<Service>(context, SERVICES, this.#enqueue).objects;
  }

  podChanged(pod: Pod): void {
    for (const [key, service] of this.byKey) if (selects(service, pod)) this.#enqueue(key);
  }

  async #reconcile(key: string): Promise<void> {
    const service = this.byKey.get(key);
    const desired = new Map(service ? this.#desiredListeners(service) : []);
    const listeners = this.#listeners.get(key) ?? new Map<string, AbortController>();
    for (const [id, listener] of listeners) {
      if (!desired.has(id) && listeners.delete(id)) listener.abort();
    }
    if (desired.size > 0) this.#listeners.set(key, listeners);
    else this.#listeners.delete(key);
    if (!service) return;
    for (const [id, { endpoint, protocol }] of desired) {
      if (listeners.has(id)) continue;
      const listener = new AbortController();
      listeners.set(id, listener);
      const forward = protocol === "UDP" ? forwardUdp : forwardTcp;
      const signal = AbortSignal.any([listener.signal, this.#context.signal]);
      const backends = (): Endpoint[] => this.#backendsAt(key, endpoint.port, protocol);
      await forward(endpoint, backends, signal, (client) => this.#sourceFor(client)).catch((error) =>
        this.#warn(service, id, error),
      );
    }
    if (
      service.spec.type === "LoadBalancer" &&
      !service.spec.loadBalancerClass &&
      !service.status?.loadBalancer?.ingress
    ) {
      const status = { loadBalancer: { ingress: [{ ip: service.spec.clusterIP }] } };
      await this.#context.client.patch(SERVICES, service.metadata, { status }, "status");
    }
  }

  #desiredListeners(service: Service): [string, { endpoint: Endpoint; protocol?: string }][] {
    const { clusterIP = "None", ports = [] } = service.spec;
    if (clusterIP === "None" || !this.endpoints.hasAny(service)) return [];
    const alias = this.#aliases[clusterIP];
    return [clusterIP, ...(alias ? [alias] : [])].flatMap((address) =>
      ports.map(({ port, protocol }): [string, { endpoint: Endpoint; protocol?: string }] => [
        `${hostPort({ address, port })}/${protocol}`,
        { endpoint: { address, port }, protocol },
      ]),
    );
  }

  /** On the pod network, the node can send to a pod neither from another pod's address nor from loopback. */
  #sourceFor(client: string): string {
    const { node, isolatesPods } = this.#context.network;
    const masqueraded = [node.replace(/\d+\.\d+$/, ""), "127."];
    return isolatesPods && masqueraded.some((prefix) => client.startsWith(prefix)) ? node : client;
  }

  #backendsAt(key: string, number: number, protocol: string | undefined): Endpoint[] {
    const service = this.byKey.get(key);
    const port = service?.spec.ports?.find((candidate) => candidate.port === number && candidate.protocol === protocol);
    return service && port ? this.endpoints.backends(service, port) : [];
  }

  async #warn({ metadata }: Service, listener: string, error: unknown): Promise<void> {
    const { name, namespace, uid } = metadata;
    const cause =
      (error as NodeJS.ErrnoException).code === "EACCES"
        ? "ports under 1024 need root; give the Service a higher port"
        : describeError(error);
    const message = `The local cluster cannot listen on ${listener}: ${cause}`;
    this.#context.log(message);
    await this.#context.client.create(EVENTS, {
      metadata: { namespace, name: `${name}.${randomUUID()}` },
      involvedObject: { apiVersion: "v1", kind: SERVICES.kind, name, namespace, uid },
      type: "Warning",
      reason: "CannotListen",
      message,
      source: { component: "charon-local" },
      lastTimestamp: new Date().toISOString(),
    });
  }
}
