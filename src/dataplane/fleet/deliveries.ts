import { isDeepStrictEqual } from "node:util";
import type { Collection } from "../../api/kind.ts";
import type { KubeObject } from "../../api/object.ts";
import type { Fault } from "../../api/status.ts";
import { type Store, topics } from "../../platform/store/store.ts";
import type { Recomputed } from "../plan/plan.ts";
import { type Fleet, PROGRAMMING } from "./fleet.ts";

interface Options {
  fleet: Fleet;
  store: Store;
  /** The fate of an object's entries is known, or has been awaited for too long. */
  onVerdict: (collection: Collection, object: KubeObject, fault: Fault | undefined) => void;
  signal: AbortSignal;
}

interface Followed extends Omit<Recomputed, "key"> {
  object: KubeObject;
  /** The last verdict, or null before the first. */
  told: Fault | undefined | null;
}

/** A push that is acknowledged within this time is never reported as under way, which halves the status writes. */
const PATIENCE_MS = 1_000;
/** Verdicts lead to API writes. They wait this long, to be batched and to leave the CPU to the change itself. */
const BATCH_MS = 20;

/** Follows each object's entries to the proxies, and says when they have arrived. */
export class Deliveries {
  readonly #followed = new Map<string, Followed>();
  /** When to stop being patient with each. Infinity once that has been said. */
  readonly #awaited = new Map<string, number>();
  readonly #options: Options;
  #timer: NodeJS.Timeout | undefined;
  #due = Infinity;

  constructor(options: Options) {
    this.#options = options;
    options.fleet.subscribe((wholly) => {
      if (wholly) {
        // As a rule pods come and go while all is well, and judging 10,000 hosts again would hold changes up.
        const { flawless } = options.fleet;
        for (const [id, { told }] of this.#followed) if (!flawless || told !== undefined) this.#await(id);
      }
      this.#judgeIn(BATCH_MS);
    });
  }

  follow(recomputed: readonly Recomputed[]): void {
    for (const { collection, key, ids } of recomputed) {
      const id = topics.object(collection, key);
      const metadata = this.#options.store.get(collection, key)?.metadata;
      if (metadata) {
        this.#followed.set(id, { collection, ids, object: { metadata }, told: null });
        this.#await(id);
      } else {
        this.#followed.delete(id);
        this.#awaited.delete(id);
      }
    }
    this.#judgeIn(BATCH_MS);
  }

  #await(id: string): void {
    this.#awaited.set(id, Math.min(this.#awaited.get(id) ?? Infinity, performance.now() + PATIENCE_MS));
  }

  #judgeIn(ms: number): void {
    if (this.#due <= performance.now() + ms) return;
    clearTimeout(this.#timer);
    this.#due = performance.now() + ms;
    this.#timer = setTimeout(() => this.#judge(), ms).unref();
  }

  #judge(): void {
    const { fleet, onVerdict, signal } = this.#options;
    this.#due = Infinity;
    if (signal.aborted || !fleet.surveyed) return;
    for (const [id, patientUntil] of this.#awaited) {
      const followed = this.#followed.get(id);
      if (!followed) continue;
      const fault = followed.ids.length > 0 ? fleet.delivery(followed.ids) : undefined;
      if (fault !== PROGRAMMING) this.#awaited.delete(id);
      else if (patientUntil <= performance.now()) this.#awaited.set(id, Infinity);
      else {
        if (patientUntil < Infinity) this.#judgeIn(PATIENCE_MS / 4);
        continue;
      }
      if (isDeepStrictEqual(followed.told, fault)) continue;
      followed.told = fault;
      onVerdict(followed.collection, followed.object, fault);
    }
  }
}
