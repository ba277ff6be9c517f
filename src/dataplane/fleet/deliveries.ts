import { isDeepStrictEqual } from "node:util";
import type { KubeObject } from "../../api/object.ts";
import type { Fault } from "../../api/status.ts";
import { topics } from "../../platform/store/store.ts";
import type { Clock } from "../../runtime/clock.ts";
import { type Fleet, PROGRAMMING } from "./fleet.ts";
import type { Planned } from "./planner.ts";

type Existing = Planned & KubeObject;

interface Options {
  fleet: Pick<Fleet, "subscribe" | "delivery" | "isConnecting" | "isAllDelivered">;
  /** The proxies have answered for an object's rows, or have been awaited for too long. */
  onVerdict: (object: Existing, fault: Fault | undefined) => void;
  clock: Clock;
  signal: AbortSignal;
}

interface Followed {
  object: Existing;
  /** What was last reported. */
  verdict: "none" | "delivered" | Fault;
}

/** A push that is acknowledged within this time is never reported as under way, which halves the status writes. */
const PATIENCE_MS = 1_000;
/** Verdicts lead to API writes. They wait this long, to be batched and to leave the CPU to the change itself. */
const BATCH_MS = 20;
/** A new leader has a verdict for every object. It gives them for this long at a time, so that pushes go on. */
const SLICE_MS = 10;

function exists(planned: Planned): planned is Existing {
  return planned.metadata !== undefined;
}

/** Follows each object's rows to the proxies, and says when they have arrived. */
export class Deliveries {
  readonly #followed = new Map<string, Followed>();
  /**
   * For each object, the time after which a missing acknowledgement is reported in its status.
   * It is Infinity once that has been reported.
   */
  readonly #awaited = new Map<string, number>();
  readonly #options: Options;
  #next: { at: number; cancel: () => void } | undefined;

  constructor(options: Options) {
    const { fleet, signal } = options;
    this.#options = options;
    fleet.subscribe((scope) => {
      if (scope === "allRows") {
        // As a rule pods come and go while all is well, and judging 10,000 hosts again would hold changes up.
        const { isAllDelivered } = fleet;
        for (const [id, { verdict }] of this.#followed) if (!isAllDelivered || verdict !== "delivered") this.#await(id);
      }
      this.#judgeIn(BATCH_MS);
    });
    signal.addEventListener("abort", () => this.#next?.cancel());
  }

  follow(planned: readonly Planned[]): void {
    for (const object of planned) {
      const id = topics.object(object.collection, object.key);
      if (exists(object)) {
        this.#followed.set(id, { object, verdict: "none" });
        this.#await(id);
      } else {
        this.#followed.delete(id);
        this.#awaited.delete(id);
      }
    }
    this.#judgeIn(BATCH_MS);
  }

  #await(id: string): void {
    this.#awaited.set(id, Math.min(this.#awaited.get(id) ?? Infinity, this.#options.clock.now() + PATIENCE_MS));
  }

  #judgeIn(ms: number): void {
    const { clock, signal } = this.#options;
    const at = clock.now() + ms;
    if (signal.aborted || (this.#next && this.#next.at <= at)) return;
    this.#next?.cancel();
    this.#next = { at, cancel: clock.after(ms, () => this.#judge()) };
  }

  #judge(): void {
    const { fleet, onVerdict, clock } = this.#options;
    this.#next = undefined;
    if (fleet.isConnecting) return;
    const now = clock.now();
    for (const [id, reportAt] of this.#awaited) {
      const followed = this.#followed.get(id);
      if (!followed) continue;
      const { ids } = followed.object;
      const fault = ids.length > 0 ? fleet.delivery(ids) : undefined;
      if (fault !== PROGRAMMING) {
        this.#awaited.delete(id);
      } else if (reportAt <= now) {
        this.#awaited.set(id, Infinity);
      } else {
        if (reportAt < Infinity) this.#judgeIn(PATIENCE_MS / 4);
        continue;
      }
      const verdict = fault ?? "delivered";
      if (isDeepStrictEqual(followed.verdict, verdict)) continue;
      followed.verdict = verdict;
      onVerdict(followed.object, fault);
      if (clock.now() < now + SLICE_MS) continue;
      this.#judgeIn(0);
      return;
    }
  }
}
