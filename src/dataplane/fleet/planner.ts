import type { KubeObject } from "../../api/object.ts";
import type { RoutingSettings } from "../../model/site.ts";
import { reconcileTime } from "../../platform/kube/controller.ts";
import { type Store, topics } from "../../platform/store/store.ts";
import type { Telemetry } from "../../runtime/telemetry.ts";
import { Plan, type Recomputed } from "../plan/plan.ts";
import type { Desired } from "./desired.ts";

interface Options extends Telemetry {
  store: Store;
  settings: RoutingSettings;
  desired: Desired;
  signal: AbortSignal;
}

/** An object as it was last planned. */
export interface Planned extends Recomputed {
  /** Undefined if the object has gone. */
  metadata: KubeObject["metadata"] | undefined;
}

type Listener = (planned: readonly Planned[]) => void;

/** Keeps the plan and the desired rows in step with the cache. Every replica runs one, and it writes to nothing else. */
export class Planner {
  readonly plan: Plan;
  readonly #options: Options;
  readonly #objects = new Map<string, Planned>();
  readonly #listeners = new Set<Listener>();
  #staleSince: number | undefined = performance.now();

  /** Plans everything. Call it once the cache has synced. */
  constructor(options: Options) {
    const { store, settings, signal } = options;
    this.#options = options;
    this.plan = new Plan({ store, settings, signal, onStale: () => this.#schedule() });
    this.refresh();
  }

  /** Calls the listener with every object now, and then with those that each refresh has recomputed. */
  subscribe(listener: Listener, signal: AbortSignal): void {
    if (signal.aborted) return;
    this.#listeners.add(listener);
    signal.addEventListener("abort", () => this.#listeners.delete(listener));
    listener([...this.#objects.values()]);
  }

  /** Brings the desired rows up to date with the cache, if they are behind. */
  refresh(): void {
    const { store, desired } = this.#options;
    const seenAt = this.#staleSince;
    if (seenAt === undefined) return;
    const stop = reconcileTime(this.#options).startTimer({ controller: "routing" });
    const { put, removed, recomputed } = this.plan.refresh();
    this.#staleSince = undefined;
    desired.update(put, removed, { seenAt, needs: recomputed.flatMap(({ ids }) => ids) });
    const planned = recomputed.map((item) => ({ ...item, metadata: store.get(item.collection, item.key)?.metadata }));
    for (const object of planned) {
      const id = topics.object(object.collection, object.key);
      if (object.metadata) this.#objects.set(id, object);
      else this.#objects.delete(id);
    }
    for (const listener of this.#listeners) listener(planned);
    stop();
  }

  #schedule(): void {
    if (this.#staleSince !== undefined) return;
    this.#staleSince = performance.now();
    // This runs after the rest of the events that came in the same read, and before anything else.
    queueMicrotask(() => this.refresh());
  }
}
