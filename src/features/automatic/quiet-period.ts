import { nameOf } from "../../api/object.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import type { Store } from "../../platform/store/store.ts";

const QUIET_MS = 1_000;
const LONGEST_MS = 20_000;

/**
 * A host's own Certificate or monitor often follows it in the same `kubectl apply`. So nothing automatic is made
 * until the namespace's hosts have been left alone for a moment.
 */
export class QuietPeriod {
  readonly #bursts = new Map<string, { first: number; last: number }>();

  constructor(store: Store, signal: AbortSignal) {
    store.subscribe(({ collection, key, statusOnly }) => {
      if (collection !== PROXY_HOSTS || statusOnly) return;
      const now = Date.now();
      for (const [namespace, { last }] of this.#bursts) if (now - last > QUIET_MS) this.#bursts.delete(namespace);
      const namespace = nameOf(key).namespace ?? "";
      this.#bursts.set(namespace, { first: this.#bursts.get(namespace)?.first ?? now, last: now });
    }, signal);
  }

  /** When the wait is over for a host. */
  endFor(hostKey: string): number {
    const burst = this.#bursts.get(nameOf(hostKey).namespace ?? "");
    return burst ? Math.min(burst.last + QUIET_MS, burst.first + LONGEST_MS) : 0;
  }
}
