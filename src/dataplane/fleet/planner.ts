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
  /** Set while the desired rows are behind the cache. */
  #stale: PromiseWithResolvers<void> | undefined;

  /** Call it once the cache has synced. The desired rows are whole when `untilCurrent` first resolves. */
  constructor(options: Options) {
    const { store, settings, signal } = options;
    this.#options = options;
    this.plan = new Plan({ store, settings, signal, onStale: () => this.#schedule() });
    this.#schedule();
  }

  /** Calls the listener with every object now, and then with those that each refresh has recomputed. */
  subscribe(listener: Listener, signal: AbortSignal): void {
    if (signal.aborted) return;
    this.#listeners.add(listener);
    signal.addEventListener("abort", () => this.#listeners.delete(listener));
    listener([...this.#objects.values()]);
  }

  /** Resolves when the desired rows are up to date with the cache. */
  async untilCurrent(): Promise<void> {
    await this.#stale?.promise;
  }

  #refresh(seenAt: number): void {
    const { store, desired } = this.#options;
    const stop = reconcileTime(this.#options).startTimer({ controller: "routing" });
    const { put, removed, recomputed } = this.plan.refresh();
    this.#stale?.resolve();
    this.#stale = undefined;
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
    if (this.#stale) return;
    const since = performance.now();
    this.#stale = Promise.withResolvers();
    // This runs after the rest of the events that came in the same read, and before anything else.
    queueMicrotask(() => this.#refresh(since));
  }
}
