import { awaiting, type Fault, stalled } from "../../api/status.ts";
import type { Leader } from "../../platform/kube/controller.ts";
import { gauge } from "../../runtime/gauge.ts";
import { histogram } from "../../runtime/telemetry.ts";
import type { Row } from "../plan/rows.ts";
import { controlCredentials } from "./control-secret.ts";
import { Desired } from "./desired.ts";
import { Link } from "./link.ts";
import { addressOf, PROXY_PODS, takesTraffic } from "./proxy-pods.ts";

export const PROGRAMMING: Fault = awaiting("Programming", "Waiting for every ready proxy to acknowledge the change");

interface Member {
  link: Link;
  /** The pod's uid and address: if either changes, it is another proxy. */
  identity: string;
  ready: boolean;
}

/** All proxy pods, and what each holds. */
export class Fleet {
  readonly #desired = new Desired();
  readonly #members = new Map<string, Member>();
  readonly #listeners: ((wholly: boolean) => void)[] = [];
  readonly #leader: Leader;
  readonly #controlSecret: string;

  constructor(leader: Leader, controlSecret: string) {
    this.#leader = leader;
    this.#controlSecret = controlSecret;
  }

  /** Starts pushing. Call it once the desired state is whole, since whatever else a proxy holds is deleted. */
  start(): void {
    const { cache, term, metrics } = this.#leader;
    for (const key of cache.store.keys(PROXY_PODS)) this.#enrol(key);
    cache.store.subscribe(({ collection, key }) => collection === PROXY_PODS && this.#enrol(key), term.signal);
    term.signal.addEventListener("abort", () => {
      for (const { link } of this.#members.values()) link.stop();
    });
    const count = (name: string, help: string, counts: (member: Member) => boolean): void =>
      gauge(metrics, {
        name,
        help,
        signal: term.signal,
        read: () => [[{}, [...this.#members.values()].filter(counts).length]],
      });
    count("charon_proxies", "Proxy pods that have an address.", () => true);
    count("charon_proxies_in_sync", "Proxy pods that hold all of the desired state.", ({ link }) => link.inSync);
  }

  /** `seenAt` is when the cause was seen, by `performance.now()`. */
  update(put: readonly Row[], removed: readonly string[], seenAt: number = performance.now()): void {
    const touched = this.#desired.update(put, removed);
    for (const { link } of this.#members.values()) link.offer(touched, seenAt);
  }

  /** Called when `delivery` may answer differently. `wholly`: for any entry, not only those just pushed. */
  subscribe(listener: (wholly: boolean) => void): void {
    this.#listeners.push(listener);
  }

  /** False while a ready proxy has yet to be asked what it holds, as just after an election. */
  get surveyed(): boolean {
    return this.#serving().every((link) => link.tried);
  }

  /** True if `delivery` would find no fault with any entry. */
  get flawless(): boolean {
    const links = this.#serving();
    return links.length > 0 && links.every(({ inSync, held }) => inSync && !held.values().some(({ error }) => error));
  }

  /** What keeps the ready proxies from holding these entries as desired, if anything. */
  delivery(ids: readonly string[]): Fault | undefined {
    const links = this.#serving();
    if (links.length === 0 && ids.some((id) => this.#desired.hashOf(id)))
      return awaiting("NoProxyReady", "No proxy pod is ready; look at the proxy Deployment");
    if (links.some(({ reached }) => !reached)) return PROGRAMMING;
    if (links.some(({ held }) => ids.some((id) => held.get(id)?.hash !== this.#desired.hashOf(id)))) return PROGRAMMING;
    const error = links.flatMap(({ held }) => ids.flatMap((id) => held.get(id)?.error ?? []))[0];
    return error ? stalled("ProxyRefused", `The proxy refused this configuration: ${error}`) : undefined;
  }

  /** A proxy that has just restarted is failing its readiness probe, whatever its Pod still says. */
  #serving(): Link[] {
    return [...this.#members.values()].filter(({ ready, link }) => ready && link.filled).map(({ link }) => link);
  }

  #enrol(key: string): void {
    const pod = this.#leader.cache.store.get(PROXY_PODS, key);
    const address = pod && addressOf(pod);
    const identity = `${pod?.metadata.uid} ${address}`;
    const known = this.#members.get(key);
    const ready = Boolean(address && takesTraffic(pod));
    if (known?.identity === identity) {
      this.#members.set(key, { ...known, ready });
      known.link.nudge();
    } else {
      known?.link.stop();
      this.#members.delete(key);
      if (address) this.#members.set(key, { link: this.#link(key, address), identity, ready });
    }
    if (ready !== Boolean(known?.ready)) this.#announce(true);
  }

  #link(pod: string, address: string): Link {
    const { cache, term, log, metrics } = this.#leader;
    const help = "Time from seeing a change to one proxy's acknowledgement.";
    const propagation = histogram(metrics, "charon_propagation_duration_seconds", help);
    return new Link({
      address,
      term,
      desired: this.#desired,
      credentials: () => controlCredentials(cache.store, this.#controlSecret),
      onNews: (wholly) => this.#announce(wholly),
      onPushed: (seconds) => propagation.observe(seconds),
      log: log.child({ pod }),
    });
  }

  #announce(wholly: boolean): void {
    for (const listener of this.#listeners) listener(wholly);
  }
}
