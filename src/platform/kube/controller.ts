import type { Collection } from "../../api/kind.ts";
import { describeError } from "../../runtime/errors.ts";
import { histogram, type Telemetry } from "../../runtime/telemetry.ts";
import { WorkQueue } from "../../runtime/work-queue.ts";
import { Tracker } from "../store/tracker.ts";
import type { View } from "../store/view.ts";
import type { Cache } from "./cache.ts";
import { hasStatus, type KubeClient } from "./client.ts";
import type { Term } from "./election.ts";
import type { Events } from "./events.ts";
import type { SpareCopies } from "./spare-copies.ts";
import type { StatusWriter } from "./status-writer.ts";

/** What the leader's controllers work with. It lasts for one term. */
export interface Leader extends Telemetry {
  client: KubeClient;
  cache: Cache;
  statuses: StatusWriter;
  events: Events;
  term: Term;
  spares: SpareCopies;
}

interface ControllerOptions {
  name: string;
  /** Each object of this collection is reconciled at the start, when it changes and when it goes. */
  follows?: Collection;
  concurrency?: number;
  /** Runs again when anything read through the view changes, or after a back-off if it throws. */
  reconcile: (key: string, view: View) => Promise<void> | void;
  /** Whether a key needs no more watching. By default, when the followed object has gone. */
  isFinished?: (key: string) => boolean;
}

export interface Controller {
  wake(key: string): void;
  /** Starts no more reconciles, and resolves when those under way are done. */
  finish(): Promise<void>;
}

export function reconcileTime({ metrics }: Telemetry): ReturnType<typeof histogram> {
  return histogram(metrics, "charon_reconcile_duration_seconds", "Time taken by one reconcile.", ["controller"]);
}

export function startController(leader: Leader, options: ControllerOptions): Controller {
  const { name, follows, concurrency = 8, reconcile } = options;
  const { cache, term, log } = leader;
  const { isFinished = (key: string): boolean => Boolean(follows && !cache.store.get(follows, key)) } = options;
  const time = reconcileTime(leader);
  let isFinishing = false;
  const queue = new WorkQueue({
    concurrency,
    signal: term.signal,
    onError(error, key): void {
      // A conflict only means that the cache was a moment behind.
      const level = hasStatus(error, 409) ? "debug" : "warn";
      log[level]({ controller: name, key, error: describeError(error) }, "reconcile failed");
    },
    async work(key): Promise<void> {
      if (isFinishing || !term.isCurrent()) return;
      const stop = time.startTimer({ controller: name });
      await reconcile(key, tracker.begin(key));
      stop();
      if (isFinished(key)) tracker.forget(key);
    },
  });
  const wake = (key: string): void => queue.add(key);
  const tracker = new Tracker({ store: cache.store, follows, onStale: wake, signal: term.signal });
  for (const key of follows ? cache.store.keys(follows) : []) wake(key);
  function finish(): Promise<void> {
    isFinishing = true;
    return queue.drained();
  }
  return { wake, finish };
}
