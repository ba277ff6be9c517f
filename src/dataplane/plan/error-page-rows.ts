import { isDeepStrictEqual } from "node:util";
import { CONFIG_MAPS } from "../../api/config-map.ts";
import { type Fault, isFault } from "../../api/status.ts";
import type { Store } from "../../platform/store/store.ts";
import type { View } from "../../platform/store/view.ts";
import { absenceOf, errorPagesFault, errorPagesIn } from "../../sources/rules/error-pages.ts";
import { LIMITS, LimitExceeded } from "../../sources/rules/limits.ts";
import type { HostPlan } from "./host.ts";
import type { NamespaceSizes } from "./namespace-sizes.ts";
import { BEYOND_BASELINE, type Row } from "./rows.ts";

interface Options {
  store: Store;
  sizes: NamespaceSizes;
  /** `rowsOf` must be called again for this ConfigMap. */
  onStale: (configMapKey: string) => void;
  /** This host must be planned again, because its status changes. */
  onAffected: (hostKey: string) => void;
}

interface Use {
  hosts: Set<string>;
  /** Undefined while the ConfigMap is missing. */
  outcome: Row | Fault | undefined;
}

/**
 * Makes one row of each ConfigMap that hosts name for their error pages, and counts it once towards its namespace's
 * size. Hosts do not read the ConfigMap themselves, so an edit wakes them only if it adds or ends a fault.
 */
export class ErrorPageRows {
  readonly #uses = new Map<string, Use>();
  /** The ConfigMap of each host that names one. */
  readonly #named = new Map<string, string>();
  readonly #options: Options;

  constructor(options: Options) {
    this.#options = options;
  }

  /** The row of a ConfigMap as it is now, if any host names it. */
  rowsOf(key: string): Row[] {
    const use = this.#uses.get(key);
    if (!use) return [];
    const before = use.outcome;
    use.outcome = this.#judge(key);
    const told = (outcome: Use["outcome"]): Fault | boolean => (isFault(outcome) ? outcome : Boolean(outcome));
    if (!isDeepStrictEqual(told(before), told(use.outcome))) {
      for (const host of use.hosts) this.#options.onAffected(host);
    }
    return use.outcome && !isFault(use.outcome) ? [use.outcome] : [];
  }

  /** Adds its pages' row to a host, or the fault that leaves it with the built-in pages. Call it too when it has gone. */
  addTo(hostKey: string, planned: HostPlan | undefined, view: View): HostPlan | undefined {
    const key = planned?.resolution.site?.errorPages;
    if (this.#named.get(hostKey) !== key) this.#leave(hostKey);
    if (!planned || !key) return planned;
    const outcome = this.#join(hostKey, key).outcome ?? absenceOf(key, view);
    if (!isFault(outcome)) return { ...planned, rows: [...planned.rows, outcome] };
    const { resolution } = planned;
    return { ...planned, resolution: { ...resolution, unresolved: [...resolution.unresolved, outcome] } };
  }

  #join(hostKey: string, key: string): Use {
    const use = this.#uses.get(key) ?? {
      hosts: new Set(),
      outcome: this.#judge(key),
    };
    this.#uses.set(key, use);
    this.#named.set(hostKey, key);
    use.hosts.add(hostKey);
    return use;
  }

  #leave(hostKey: string): void {
    const key = this.#named.get(hostKey);
    const use = key && this.#uses.get(key);
    if (!use) return;
    this.#named.delete(hostKey);
    use.hosts.delete(hostKey);
    if (use.hosts.size > 0) return;
    this.#uses.delete(key);
    this.#reserve(key, 0);
    this.#options.onStale(key);
  }

  #judge(key: string): Use["outcome"] {
    const configMap = this.#options.store.get(CONFIG_MAPS, key);
    const found = configMap && errorPagesIn(configMap);
    if (!found || isFault(found)) {
      this.#reserve(key, 0);
      return found;
    }
    if (this.#reserve(key, found.bytes)) {
      return { table: "errorPages", key, value: { pages: found.pages }, requires: BEYOND_BASELINE };
    }
    const { text, fix } = LIMITS.namespaceSize;
    return errorPagesFault(key, "LimitExceeded", `exceeds the limit namespaceSize: ${text}; ${fix}`);
  }

  /** Returns whether the namespace has room. No host's key has a space, so the two cannot be confused. */
  #reserve(key: string, bytes: number): boolean {
    const { sizes, onStale } = this.#options;
    try {
      sizes.set(`${key} pages`, bytes, () => onStale(key));
      return true;
    } catch (error) {
      if (error instanceof LimitExceeded) return false;
      throw error;
    }
  }
}
