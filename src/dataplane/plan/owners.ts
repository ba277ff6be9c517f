import type { RoutingSettings } from "../../api/settings/routing.ts";
import type { Claim } from "../../model/ownership.ts";
import type { Store } from "../../platform/store/store.ts";
import { Tracker } from "../../platform/store/tracker.ts";
import { claimsOn, ownerAmong } from "../../sources/hosts/claims.ts";

interface Options {
  store: Store;
  settings: RoutingSettings;
  isLeading: () => boolean;
  /** A domain's owner may have changed, so `of` should be asked about it soon. */
  onStale: (domain: string) => void;
  /** A host has won or lost a domain, or must name another owner in its status. */
  onAffected: (hostKey: string) => void;
  signal?: AbortSignal;
}

/** Who owns each domain. An owner is worked out once for the domain, however many hosts claim it. */
export class Owners {
  readonly #owners = new Map<string, Claim>();
  readonly #stale = new Set<string>();
  readonly #tracker: Tracker;
  readonly #options: Options;

  constructor(options: Options) {
    const { store, signal } = options;
    this.#options = options;
    this.#tracker = new Tracker({
      store,
      signal,
      onStale: (domain) => {
        this.#stale.add(domain);
        options.onStale(domain);
      },
    });
  }

  of(domain: string): Claim | undefined {
    const before = this.#owners.get(domain);
    if (before && !this.#stale.has(domain)) return before;
    const { settings, isLeading, onAffected } = this.#options;
    const view = this.#tracker.begin(domain);
    const claims = claimsOn(domain, { view, settings });
    const owner = ownerAmong(claims, domain, view, { remembered: before?.host, isLeading: isLeading() });
    this.#stale.delete(domain);
    if (owner) {
      this.#owners.set(domain, owner);
    } else {
      // The next host to claim it will ask.
      this.#owners.delete(domain);
      this.#tracker.forget(domain);
    }
    if (before && describe(before) !== (owner && describe(owner))) {
      for (const { host } of [before, ...claims]) onAffected(host);
    }
    return owner;
  }
}

function describe({ host, kind, object }: Claim): string {
  return `${host} ${kind} ${object.metadata.name}`;
}
