import type { Heartbeat, RecentHeartbeats } from "./history.ts";

const CAPACITY = 60;

/** One monitor's latest check results, in a typed array, since there may be ten thousand monitors. */
export class Heartbeats implements RecentHeartbeats {
  /** A ring buffer of pairs of time and latency. A failed check's time is stored as a negative number. */
  readonly #ring = new Float64Array(2 * CAPACITY);
  #count = 0;

  add({ at, up, latencyMs }: Heartbeat): void {
    this.#ring.set([up ? at : -at, latencyMs], 2 * (this.#count++ % CAPACITY));
  }

  /** The latest results, oldest first. */
  recent(most: number = CAPACITY): Heartbeat[] {
    const length = Math.min(most, CAPACITY, this.#count);
    return Array.from({ length }, (_, position) => this.#numbered(this.#count - length + position));
  }

  latest(): Heartbeat | undefined {
    return this.#count > 0 ? this.#numbered(this.#count - 1) : undefined;
  }

  #numbered(number: number): Heartbeat {
    const slot = 2 * (number % CAPACITY);
    const signed = this.#ring[slot] ?? 0;
    return { at: Math.abs(signed), up: signed > 0, latencyMs: this.#ring[slot + 1] ?? 0 };
  }
}
