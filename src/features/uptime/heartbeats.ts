import type { Heartbeat, RecentHeartbeats } from "./history.ts";

const KEPT = 60;

/** One monitor's latest results, packed, since there may be ten thousand of these. */
export class Heartbeats implements RecentHeartbeats {
  /** Pairs of time and latency; a failure's time is negative. */
  readonly #ring = new Float64Array(2 * KEPT);
  #count = 0;

  add({ at, up, latencyMs }: Heartbeat): void {
    this.#ring.set([up ? at : -at, latencyMs], 2 * (this.#count++ % KEPT));
  }

  /** Oldest first. */
  recent(most: number = KEPT): Heartbeat[] {
    const length = Math.min(most, KEPT, this.#count);
    return Array.from({ length }, (_, position) => this.#numbered(this.#count - length + position));
  }

  latest(): Heartbeat | undefined {
    return this.#count > 0 ? this.#numbered(this.#count - 1) : undefined;
  }

  #numbered(number: number): Heartbeat {
    const slot = 2 * (number % KEPT);
    const signed = this.#ring[slot] ?? 0;
    return { at: Math.abs(signed), up: signed > 0, latencyMs: this.#ring[slot + 1] ?? 0 };
  }
}
