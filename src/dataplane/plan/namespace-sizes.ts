import { nameOf } from "../../api/object.ts";
import { LIMITS, LimitExceeded } from "../../sources/rules/limits.ts";

/** This much of each site is not counted, so that the number of ordinary hosts in a namespace has no limit. */
const FREE_BYTES = 32 * 2 ** 10;

interface Usage {
  /** What is counted for each large host that is served. */
  served: Map<string, number>;
  /** What each host that found no room would need, and what to call once it may fit. */
  refused: Map<string, { needed: number; onRoom: (key: string) => void }>;
  total: number;
}

/** Holds each namespace's large hosts to the limit `namespaceSize`. The host that would exceed it is the one refused. */
export class NamespaceSizes {
  readonly #usage = new Map<string | undefined, Usage>();
  readonly #onRoom: (hostKey: string) => void;

  /** `onRoom` is called for a refused host that may fit now. */
  constructor(onRoom: (hostKey: string) => void) {
    this.#onRoom = onRoom;
  }

  /**
   * Records a host's new size, which is 0 once it has gone. It throws if there is no room for that size.
   * A row that is no host's, such as that of error pages, gives its own `onRoom`.
   */
  set(hostKey: string, bytes: number, onRoom = this.#onRoom): void {
    const { namespace } = nameOf(hostKey);
    const needed = Math.max(0, bytes - FREE_BYTES);
    if (needed === 0 && !this.#usage.has(namespace)) return;
    const usage = this.#usage.get(namespace) ?? { served: new Map(), refused: new Map(), total: 0 };
    const before = usage.total;
    usage.total -= usage.served.get(hostKey) ?? 0;
    usage.served.delete(hostKey);
    usage.refused.delete(hostKey);
    const fits = usage.total + needed <= LIMITS.namespaceSize.most;
    if (!fits) usage.refused.set(hostKey, { needed, onRoom });
    else if (needed > 0) usage.served.set(hostKey, needed);
    if (fits) usage.total += needed;

    if (usage.served.size + usage.refused.size > 0) this.#usage.set(namespace, usage);
    else this.#usage.delete(namespace);
    if (usage.total < before) {
      for (const [key, waiting] of usage.refused) {
        if (usage.total + waiting.needed <= LIMITS.namespaceSize.most) waiting.onRoom(key);
      }
    }
    if (!fits) throw new LimitExceeded("namespaceSize");
  }
}
