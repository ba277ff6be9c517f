import { ENDPOINT_SLICES } from "../../api/endpoint-slice.ts";
import { nameOf } from "../../api/object.ts";
import { SECOND } from "../../api/units.ts";
import type { Store } from "../../platform/store/store.ts";
import { UNAVAILABLE } from "../../platform/store/unavailable.ts";
import { Alarms } from "../../runtime/alarms.ts";

interface Options {
  store: Store;
  /** The slices of a namespace, or of all if it is undefined, have become outdated or are followed again. */
  onChange: (namespace: string | undefined) => void;
  signal?: AbortSignal;
}

/** A restart of the API server should cost no client its affinity. A proxy without an operator waits as long. */
export const TOLERATED_OUTAGE_MS = 30 * SECOND;

/**
 * Knows where the cache has been unable to follow EndpointSlices for so long that their addresses may be other pods'.
 * A proxy cannot tell: it trusts the rows of a leader that still has its Lease, and of a standby that has just filled it.
 */
export class SliceOutages {
  readonly #outdated = new Set<string | undefined>();

  constructor({ store, onChange, signal }: Options) {
    const alarms = new Alarms((key) => {
      const { namespace } = nameOf(key);
      this.#outdated.add(namespace);
      onChange(namespace);
    }, signal);
    const note = (key: string): void => {
      const { namespace, name } = nameOf(key);
      if (name !== ENDPOINT_SLICES.kind) return;
      if (store.get(UNAVAILABLE, key)) {
        if (!this.#outdated.has(namespace)) alarms.ringBy(key, Date.now() + TOLERATED_OUTAGE_MS);
        return;
      }
      alarms.clear(key);
      if (this.#outdated.delete(namespace)) onChange(namespace);
    };
    for (const key of store.keys(UNAVAILABLE)) note(key);
    store.subscribe(({ collection, key }) => {
      if (collection.kind === UNAVAILABLE.kind) note(key);
    }, signal);
  }

  isOutdated(namespace: string | undefined): boolean {
    return this.#outdated.has(undefined) || this.#outdated.has(namespace);
  }
}
