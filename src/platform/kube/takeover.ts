import { z } from "zod";
import type { Cache, Positions } from "./cache.ts";
import type { Predecessor, Succession } from "./election.ts";

interface Options {
  cache: Pick<Cache, "catchUp" | "untilComplete" | "positions" | "isBlocked">;
  /** How long a leader may be unable to read what it needs, before it gives the Lease up. */
  giveUpAfterMs: number;
  now?: () => number;
}

const positions = z.record(z.string(), z.object({ resourceVersion: z.string(), digest: z.string().optional() }));

/** An object's annotations may have 256 KiB in all. */
const NOTE_LIMIT = 200_000;

function positionsIn(note: string | undefined): Positions | undefined {
  try {
    return note === undefined ? undefined : positions.parse(JSON.parse(note));
  } catch {
    // Without the note the API server is asked, which is only slower.
    return undefined;
  }
}

/**
 * Makes sure that a new leader's cache is not behind the last leader's, whose pushes it would otherwise undo.
 *
 * A leader that hands over notes in the Lease how far its watches had got, and its successor has usually got as far.
 * After a crash the API server is asked instead. That can begin before the Lease is free, because a silent leader
 * stops acting earlier.
 */
export class Takeover implements Succession {
  readonly #options: Required<Options>;
  #check: { leaseVersion?: string; done: Promise<void> } | undefined;
  /** Set while the latest call of `untilCurrent` has not resolved, even if its term is over. */
  #waiting: { since: number } | undefined;

  constructor(options: Options) {
    this.#options = { now: () => performance.now(), ...options };
  }

  prepare(leaseVersion: string): void {
    this.begin({ leaseVersion });
  }

  /** Call it when the Lease has been won. */
  begin({ leaseVersion, note }: Predecessor): void {
    if (leaseVersion !== undefined && leaseVersion === this.#check?.leaseVersion) return;
    this.#check = { leaseVersion, done: this.#options.cache.catchUp(positionsIn(note)) };
  }

  /** Resolves when the leader may act on the store. */
  async untilCurrent(): Promise<void> {
    const waiting = { since: this.#options.now() };
    this.#waiting = waiting;
    await this.#check?.done;
    await this.#options.cache.untilComplete();
    if (this.#waiting === waiting) this.#waiting = undefined;
  }

  canLead(): boolean {
    const { cache, giveUpAfterMs, now } = this.#options;
    return !this.#waiting || now() - this.#waiting.since < giveUpAfterMs || !cache.isBlocked;
  }

  note(): string | undefined {
    // A leader that has not caught up may be behind the one before it.
    if (this.#waiting) return undefined;
    const note = JSON.stringify(this.#options.cache.positions());
    return note.length <= NOTE_LIMIT ? note : undefined;
  }
}
