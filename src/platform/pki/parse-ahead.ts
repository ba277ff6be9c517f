import { SECRETS } from "../../api/core.ts";
import { WorkQueue } from "../../runtime/work-queue.ts";
import type { Store } from "../store/store.ts";
import { keyPairIn } from "./key-pair.ts";

/**
 * Parses key pairs as they arrive, a few in each turn of the event loop. A new leader would otherwise parse them all
 * in one go, and could not renew its Lease meanwhile.
 */
export function parseAhead(store: Store, signal: AbortSignal): void {
  const queue = new WorkQueue({
    concurrency: 8,
    signal,
    async work(key): Promise<void> {
      const secret = store.get(SECRETS, key);
      if (secret?.data?.["tls.key"]) keyPairIn(secret);
    },
    // Whoever needs the pair parses it again, and reports the fault.
    onError: () => {},
  });
  store.subscribe(({ collection, key }) => collection === SECRETS && queue.add(key), signal);
}
