import type { KubeObject } from "../../api/object.ts";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import { reconcileTime } from "../../platform/kube/controller.ts";
import { type Store, topics } from "../../platform/store/store.ts";
import type { Telemetry } from "../../runtime/telemetry.ts";
import { Plan, type Recomputed } from "../plan/plan.ts";
import type { Desired } from "./desired.ts";

interface Options extends Telemetry {
  store: Store;
  settings: RoutingSettings;
  desired: Desired;
  isLeading: () => boolean;
  signal: AbortSignal;
}

/** An object as it was last planned. */
export interface Planned extends Recomputed {
  /** Undefined if the object has gone. */
  metadata: KubeObject["metadata"] | undefined;
}

type Listener = (planned: readonly Planned[]) => void;

/** Planning yields to the event loop after this long, so that a backlog holds up neither pushes nor the Lease. */
const SLICE_MS = 20;

/** The result lasts, so it keeps only the metadata that says which version was planned. */
function plannedOf({ collection, key, ids, fault }: Recomputed, store: Store): Planned {
  const metadata = store.get(collection, key)?.metadata;
  if (!metadata) return { collection, key, ids, fault, metadata };
  const { name, namespace, uid, generation } = metadata;
  return { collection, key, ids, fault, metadata: { name, namespace, uid, generation } };
}

/** Keeps the plan and the desired rows in step with the cache. Every replica runs one, and it writes to nothing else. */
export class Planner {
  readonly plan: Plan;
  readonly #options: Options;
  readonly #objects = new Map<string, Planned>();
  readonly #listeners = new Set<Listener>();
  #isScheduled = false;

  /** Call it once the cache has synced. The desired rows are whole when `untilCurrent` first resolves. */
  constructor(options: Options) {
    const { store, settings, signal, isLeading } = options;
    this.#options = options;
    this.plan = new Plan({ store, settings, signal, isLeading, onStale: () => this.#schedule() });
    this.#schedule();
  }

  /** Calls the listener with every object now, and then with those that each refresh has recomputed. */
  subscribe(listener: Listener, signal: AbortSignal): void {
    if (signal.aborted) return;
    this.#listeners.add(listener);
    signal.addEventListener("abort", () => this.#listeners.delete(listener));
    listener([...this.#objects.values()]);
  }

  /** Resolves when the desired rows are up to date with all that the cache holds now. */
  async untilCurrent(): Promise<void> {
    await this.plan.untilCaughtUp();
  }

  #refresh(seenAt: number): void {
    const { store, desired } = this.#options;
    const stop = reconcileTime(this.#options).startTimer({ controller: "routing" });
    const { put, removed, recomputed } = this.plan.refresh(SLICE_MS);
    const nextSeenAt = this.plan.hasWork ? seenAt : performance.now();
    // Whatever is left, or comes meanwhile, waits for the next turn of the event loop.
    setImmediate(() => {
      this.#isScheduled = this.plan.hasWork;
      if (this.#isScheduled) this.#refresh(nextSeenAt);
    });
    desired.update(put, removed, { seenAt, needs: recomputed.flatMap(({ ids }) => ids) });
    const planned = recomputed.map((item) => plannedOf(item, store));
    for (const object of planned) {
      const id = topics.object(object.collection, object.key);
      if (object.metadata) this.#objects.set(id, object);
      else this.#objects.delete(id);
    }
    for (const listener of this.#listeners) listener(planned);
    stop();
  }

  #schedule(): void {
    if (this.#isScheduled) return;
    const since = performance.now();
    this.#isScheduled = true;
    // This runs after the rest of the events that came in the same read, and before anything else.
    queueMicrotask(() => this.#refresh(since));
  }
}
