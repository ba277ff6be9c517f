interface Lane {
  running: number;
  /** Each function starts one waiting job. The oldest is first. */
  waiting: Set<() => void>;
}

/**
 * Limits how many jobs run at once, and shares the slots among lanes such as namespaces. A lane gets another slot only
 * while it holds fewer than are free. One lane therefore holds half of them at most, and the next half of the rest,
 * so a lane whose jobs hang leaves room for the others. A free slot goes to the waiting lane that holds the fewest.
 */
export class FairPool {
  /** The lanes that have jobs. The one that was given a slot longest ago is first. */
  readonly #lanes = new Map<string, Lane>();
  #free: number;

  constructor(slots: number) {
    this.#free = slots;
  }

  /** If `signal` aborts while the job waits, the job never starts and the result rejects with the signal's reason. */
  async run<T>(name: string, job: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    signal?.throwIfAborted();
    const lane = this.#lanes.get(name) ?? { running: 0, waiting: new Set() };
    this.#lanes.set(name, lane);
    await this.#slotFor(name, lane, signal);
    try {
      return await job();
    } finally {
      lane.running--;
      this.#free++;
      this.#dropIfIdle(name, lane);
      this.#startJobs();
    }
  }

  #slotFor(name: string, lane: Lane, signal: AbortSignal | undefined): Promise<void> {
    return new Promise((resolve, reject) => {
      const start = (): void => {
        signal?.removeEventListener("abort", cancel);
        resolve();
      };
      const cancel = (): void => {
        lane.waiting.delete(start);
        this.#dropIfIdle(name, lane);
        reject(signal?.reason);
      };
      signal?.addEventListener("abort", cancel, { once: true });
      lane.waiting.add(start);
      this.#startJobs();
    });
  }

  #startJobs(): void {
    for (let next = this.#nextLane(); next; next = this.#nextLane()) {
      const [name, lane] = next;
      const [start] = lane.waiting;
      if (!start) return;
      lane.waiting.delete(start);
      lane.running++;
      this.#free--;
      this.#lanes.delete(name);
      this.#lanes.set(name, lane);
      start();
    }
  }

  /** It looks at no more lanes than there are slots, because it stops at the first lane that holds none. */
  #nextLane(): [string, Lane] | undefined {
    let best: [string, Lane] | undefined;
    let fewest = this.#free;
    for (const entry of this.#lanes) {
      if (fewest === 0) break;
      const [, { running, waiting }] = entry;
      if (waiting.size === 0 || running >= fewest) continue;
      best = entry;
      fewest = running;
    }
    return best;
  }

  #dropIfIdle(name: string, lane: Lane): void {
    if (lane.running + lane.waiting.size === 0) this.#lanes.delete(name);
  }
}
