import { nameOf } from "../../api/object.ts";
import { awaiting, type Fault, stalled } from "../../api/status.ts";
import type { Leader } from "../../platform/kube/controller.ts";
import { Sleeper } from "../../runtime/clock.ts";
import { gauge } from "../../runtime/gauge.ts";
import { histogram } from "../../runtime/telemetry.ts";
import { type Row, rowId } from "../plan/rows.ts";
import { controlCredentials } from "./control-secret.ts";
import type { Desired, Shortfall } from "./desired.ts";
import { Link, type Scope } from "./link.ts";
import { followProxies, type ProxyMember } from "./proxy-pods.ts";
import type { Session } from "./session.ts";

export const PROGRAMMING: Fault = awaiting("Programming", "Waiting for every ready proxy to acknowledge the change");

/** A proxy that takes traffic. Without a session, it may hold anything. */
interface Serving {
  pod: string;
  link: Link;
  session: Session | undefined;
}

function outdated(pod: string, { missing, error }: Shortfall): Fault {
  const effect = error
    ? `it does not serve this, because no substitute could be made (${error})`
    : "it refuses the requests that need it";
  // A rolling upgrade ends this by itself, so the object is Reconciling rather than Stalled.
  return awaiting(
    "ProxyOutdated",
    `The proxy pod ${nameOf(pod).name} lacks the feature ${missing.join(", ")}, so ${effect}. ` +
      "Replace the pod with one of the operator's version",
  );
}

/** The leader's links to all proxy pods, for one term. */
export class Fleet {
  readonly #leader: Leader;
  readonly #desired: Desired;
  readonly #controlSecret: string;
  readonly #listeners: ((scope: Scope) => void)[] = [];
  readonly #termRows = new Set<string>();
  #members: ReadonlyMap<string, ProxyMember<Link>> = new Map();

  constructor(leader: Leader, desired: Desired, controlSecret: string) {
    this.#leader = leader;
    this.#desired = desired;
    this.#controlSecret = controlSecret;
  }

  /** Starts pushing. Call it once the desired rows are whole, since whatever else a proxy holds is deleted. */
  start(): void {
    const { cache, term, log, metrics } = this.#leader;
    const { signal } = term;
    const help = "Time from seeing a change to one proxy's acknowledgement.";
    const propagation = histogram(metrics, "charon_propagation_duration_seconds", help);
    this.#members = followProxies({
      store: cache.store,
      signal,
      start: ({ pod, address, signal }) =>
        new Link({
          address,
          term,
          signal,
          desired: this.#desired,
          credentials: () => controlCredentials(cache.store, this.#controlSecret),
          onChange: (scope) => this.#announce(scope),
          onPushed: (seconds) => propagation.observe(seconds),
          log: log.child({ pod }),
        }),
      onChange: () => {
        this.#freeSubstitutes();
        this.#announce("allRows");
      },
    });
    // The links have stopped by now, so the proxies keep these rows until the next leader decides on them.
    signal.addEventListener("abort", () => {
      this.#desired.update([], [...this.#termRows]);
      this.#desired.dropUnusedSubstitutes([]);
    });
    const count = (name: string, help: string, counts: (link: Link) => boolean): void =>
      gauge(metrics, { name, help, signal, read: () => [[{}, this.#links().filter(counts).length]] });
    count("charon_proxies", "Proxy pods that have an address.", () => true);
    count("charon_proxies_in_sync", "Proxy pods that hold all of the desired state.", (link) => link.isInSync);
  }

  /** Changes rows that do not come from the plan. They are desired only for as long as this term lasts. */
  update(put: readonly Row[], removed: readonly string[]): void {
    if (this.#leader.term.signal.aborted) return;
    for (const id of removed) this.#termRows.delete(id);
    for (const { table, key } of put) this.#termRows.add(rowId(table, key));
    this.#desired.update(put, removed);
  }

  /** Calls the listener when `delivery` may answer differently. */
  subscribe(listener: (scope: Scope) => void): void {
    this.#listeners.push(listener);
  }

  /** Resolves when every ready proxy is in sync, when the term ends, or after `ms`. */
  async untilInSync(ms: number): Promise<void> {
    const sleeper = new Sleeper();
    const isInSync = (): boolean => this.#serving().every(({ link }) => link.isInSync);
    if (isInSync()) return;
    this.subscribe(() => isInSync() && sleeper.wake());
    await sleeper.sleep(ms, this.#leader.term.signal);
  }

  /** True while a ready proxy has yet to be asked what it holds, as just after an election. */
  get isConnecting(): boolean {
    return this.#serving().some(({ link }) => link.state.name === "connecting");
  }

  /** True if `delivery` would find no fault with any row. */
  get isAllDelivered(): boolean {
    const serving = this.#serving();
    const holdsAll = ({ link, session }: Serving): boolean =>
      Boolean(session && link.isInSync && !session.hasRefusals && !this.#desired.hasShortfall(session.features));
    return serving.length > 0 && serving.every(holdsAll);
  }

  /** What keeps the ready proxies from serving these rows as desired, if anything. */
  delivery(ids: readonly string[]): Fault | undefined {
    const serving = this.#serving();
    if (serving.length === 0 && ids.some((id) => this.#desired.hashOf(id)))
      return awaiting("NoProxyReady", "No proxy pod is ready; look at the proxy Deployment");
    let outdatedProxy: Fault | undefined;
    let refusal: string | undefined;
    for (const { pod, session } of serving) {
      if (!session) return PROGRAMMING;
      for (const id of ids) {
        if (!session.holds(id)) return PROGRAMMING;
        refusal ??= session.refusalOf(id);
        const shortfall = this.#desired.shortfall(id, session.features);
        if (shortfall) outdatedProxy ??= outdated(pod, shortfall);
      }
    }
    return refusal ? stalled("ProxyRefused", `The proxy refused this configuration: ${refusal}`) : outdatedProxy;
  }

  #links(): Link[] {
    return [...this.#members.values()].map(({ task }) => task);
  }

  #serving(): Serving[] {
    const serving: Serving[] = [];
    for (const { pod, task: link, takesTraffic } of this.#members.values()) {
      const { state } = link;
      // A proxy that has just restarted is failing its readiness probe, whatever its Pod still says.
      if (!takesTraffic || state.name === "filling") continue;
      serving.push({ pod, link, session: "session" in state ? state.session : undefined });
    }
    return serving;
  }

  #freeSubstitutes(): void {
    // A proxy that has not answered yet may have no feature at all.
    const features = this.#links().map(({ state }) => ("session" in state ? state.session.features : undefined));
    this.#desired.dropUnusedSubstitutes(features.map((reported) => reported ?? new Set()));
  }

  #announce(scope: Scope): void {
    for (const listener of this.#listeners) listener(scope);
  }
}
