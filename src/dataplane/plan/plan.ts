import { ACCESS_LISTS } from "../../api/access-list.ts";
import { CERTIFICATES } from "../../api/certificate.ts";
import type { Collection } from "../../api/kind.ts";
import type { KubeObject } from "../../api/object.ts";
import { PROXY_HOSTS, type ProxyHost } from "../../api/proxy-host.ts";
import { SECURITY_POLICIES } from "../../api/security-policy.ts";
import type { RoutingSettings } from "../../model/site.ts";
import type { Store } from "../../platform/store/store.ts";
import { Tracker } from "../../platform/store/tracker.ts";
import type { View } from "../../platform/store/view.ts";
import { type PlannedHost, resolveHost } from "../../sources/proxy-host/resolve.ts";
import {
  accessListEntries,
  certificateEntries,
  entriesNeededBy,
  hostEntries,
  policyEntries,
  type Row,
  rowId,
} from "./rows.ts";

export interface Recomputed {
  collection: Collection;
  key: string;
  /** The entries that it has or needs now, and those that it has just lost. */
  ids: string[];
}

export interface Refresh {
  put: Row[];
  /** Row ids. One may be in `put` too, having passed from one object to another: remove first. */
  removed: string[];
  recomputed: Recomputed[];
}

interface Options {
  store: Store;
  settings: RoutingSettings;
  /** A refresh is due. */
  onStale?: () => void;
  signal?: AbortSignal;
}

interface Source {
  collection: Collection;
  tracker: Tracker;
  stale: Set<string>;
  ids: Map<string, string[]>;
  entries: (key: string, view: View) => Row[];
}

/** What every proxy should hold, kept current by recomputing only the objects whose inputs changed. */
export class Plan {
  readonly hosts = new Map<string, PlannedHost>();
  readonly #holders = new Map<string, string | undefined>();
  readonly #sources: Source[];
  readonly #options: Options;

  constructor(options: Options) {
    this.#options = options;
    this.#sources = [
      this.#source(ACCESS_LISTS, (list, view) => (list ? accessListEntries(list, view) : [])),
      this.#source(SECURITY_POLICIES, (policy) => (policy ? policyEntries(policy) : [])),
      this.#source(CERTIFICATES, (certificate, view) =>
        certificate ? certificateEntries(certificate, view, options.settings) : [],
      ),
      this.#source(PROXY_HOSTS, (host, view, key) => this.#planHost(key, host, view)),
    ];
  }

  /** The first refresh computes everything. */
  refresh(): Refresh {
    const result: Refresh = { put: [], removed: [], recomputed: [] };
    for (const { collection, tracker, stale, ids, entries } of this.#sources) {
      for (const key of stale) {
        const put = entries(key, tracker.begin(key));
        const now = put.map((entry) => rowId(entry.table, entry.key));
        const lost = (ids.get(key) ?? []).filter((id) => !now.includes(id));
        if (now.length > 0) ids.set(key, now);
        else ids.delete(key);
        result.put.push(...put);
        result.removed.push(...lost);
        const planned = collection === PROXY_HOSTS ? this.hosts.get(key) : undefined;
        // An earlier leader or an earlier refresh may have left a site with the proxies that has yet to go.
        const unserved = planned && now.length + lost.length === 0 ? [rowId("sites", key)] : [];
        result.recomputed.push({
          collection,
          key,
          ids: [...now, ...lost, ...unserved, ...(planned ? entriesNeededBy(planned.resolution) : [])],
        });
      }
      stale.clear();
    }
    return result;
  }

  #source<T extends KubeObject>(
    collection: Collection<T>,
    entriesOf: (object: T | undefined, view: View, key: string) => Row[],
  ): Source {
    const { store, onStale, signal } = this.#options;
    const stale = new Set(store.keys(collection));
    const markStale = (key: string): void => {
      stale.add(key);
      onStale?.();
    };
    const tracker = new Tracker({ store, follows: collection, onStale: markStale, signal });
    const entries = (key: string, view: View): Row[] => entriesOf(store.get(collection, key), view, key);
    return { collection, tracker, stale, ids: new Map(), entries };
  }

  #planHost(key: string, host: ProxyHost | undefined, view: View): Row[] {
    const { settings } = this.#options;
    const resolution = host && resolveHost(host, { view, settings, holders: this.#holders });
    const before = this.hosts.get(key);
    for (const domain of before?.resolution.site?.domains ?? []) {
      if (this.#holders.get(domain) === before?.host.metadata.uid) this.#holders.delete(domain);
    }
    if (!host || !resolution) {
      this.hosts.delete(key);
      return [];
    }
    for (const domain of resolution.site?.domains ?? []) this.#holders.set(domain, host.metadata.uid);
    this.hosts.set(key, { host, resolution });
    return hostEntries(key, resolution, settings);
  }
}
