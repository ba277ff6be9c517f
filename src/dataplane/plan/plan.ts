import { ACCESS_LISTS } from "../../api/access-list.ts";
import { CERTIFICATES } from "../../api/certificate.ts";
import { CONFIG_MAPS } from "../../api/config-map.ts";
import type { Collection } from "../../api/kind.ts";
import { type KubeObject, nameOf } from "../../api/object.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import { SECURITY_POLICIES } from "../../api/security-policy.ts";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import type { Fault } from "../../api/status.ts";
import { type Backend, isAvailable } from "../../model/forward.ts";
import { type Index, type Store, withoutStatus } from "../../platform/store/store.ts";
import { Tracker } from "../../platform/store/tracker.ts";
import type { View } from "../../platform/store/view.ts";
import { FairQueue } from "../../runtime/fair-queue.ts";
import { closedBy, NOT_SERVED, type PlannedHost } from "../../sources/hosts/resolve.ts";
import { discoveredSources } from "../../sources/hosts/sources.ts";
import { faultOfError } from "../../sources/rules/limits.ts";
import { ErrorPageRows } from "./error-page-rows.ts";
import { type HostPlan, planHost, renderHost } from "./host.ts";
import { NamespaceSizes } from "./namespace-sizes.ts";
import { accessListRows, certificateRows, keyPairRow, policyRows } from "./object-rows.ts";
import { Owners } from "./owners.ts";
import { PodRows } from "./pod-rows.ts";
import { type RowChanges, RowUsers } from "./row-users.ts";
import { type Row, rowId } from "./rows.ts";

export interface Recomputed {
  collection: Collection;
  key: string;
  /** The ids of the rows that it has or needs now, and of those that it has just lost. */
  ids: string[];
  /** Why a list, policy or certificate has no rows, if planning it failed. A host has its faults in its resolution. */
  fault?: Fault;
}

export interface Refresh {
  put: Row[];
  /** The ids of the rows that nothing needs any more. */
  removed: string[];
  recomputed: Recomputed[];
}

interface Options {
  store: Store;
  settings: RoutingSettings;
  /** Whether this replica writes the statuses. By default it is taken to. */
  isLeading?: () => boolean;
  /** A refresh is due. It is called from inside the store's update, so it should only take note. */
  onStale?: () => void;
  signal?: AbortSignal;
}

/** How the objects of one kind are planned. */
interface PlannedKind {
  collection: Collection;
  tracker: Tracker;
  /** The ids of the rows that each object gave last. */
  ids: Map<string, string[]>;
  rowsOf: (key: string, view: View, changes: RowChanges) => Row[];
}

/** A job is `<kind> <key>`. That of a domain's owner or of a Service port's pods has one of these in place of a kind. */
const OWNER = "Owner";
const PODS = "Pods";

/** What every proxy should hold, kept current by recomputing only the objects whose inputs changed. */
export class Plan {
  /** The hosts that have a ProxyHost to carry their status. That of an Ingress is served before it has one. */
  readonly hosts = new Map<string, PlannedHost>();
  /** Namespaces take turns, so that one tenant's thousands of changes do not hold up another's one. */
  readonly #jobs = new FairQueue<string>();
  /** For each caller of `untilCaughtUp`, the jobs that it still waits for. */
  readonly #waiters = new Map<Set<string>, () => void>();
  readonly #kinds = new Map<string, PlannedKind>();
  readonly #rows = new RowUsers();
  readonly #sizes = new NamespaceSizes((key) => this.#schedule(PROXY_HOSTS.kind, key));
  readonly #owners: Owners;
  readonly #pods: PodRows;
  readonly #pages: ErrorPageRows;
  readonly #options: Options;

  constructor(options: Options) {
    const { store, settings, signal, isLeading = (): boolean => true } = options;
    this.#options = options;
    this.#owners = new Owners({
      store,
      settings,
      signal,
      isLeading,
      onStale: (domain) => this.#schedule(OWNER, domain),
      onAffected: (key) => this.#schedule(PROXY_HOSTS.kind, key),
    });
    this.#pods = new PodRows({ store, settings, signal, onStale: (key) => this.#schedule(PODS, key) });
    for (const key of this.#pods.initialKeys) this.#jobs.add("", `${PODS} ${key}`);
    this.#pages = new ErrorPageRows({
      store,
      sizes: this.#sizes,
      onStale: (key) => this.#schedule(CONFIG_MAPS.kind, key),
      onAffected: (key) => this.#schedule(PROXY_HOSTS.kind, key),
    });
    this.#follow(CONFIG_MAPS, [], (key) => this.#pages.rowsOf(key));
    this.#planObjects(ACCESS_LISTS, accessListRows);
    this.#planObjects(SECURITY_POLICIES, policyRows);
    this.#planObjects(CERTIFICATES, (certificate, view) => certificateRows(certificate, { view, settings }));
    const hostIndexes = discoveredSources(settings).map(({ byHost }) => byHost);
    this.#follow(PROXY_HOSTS, hostIndexes, (key, view, changes) => this.#planHost(key, view, changes));
  }

  /** Resolves once all that is stale now has been recomputed. Later changes do not put that off. */
  async untilCaughtUp(): Promise<void> {
    if (this.hasWork) await new Promise<void>((resolve) => this.#waiters.set(new Set(this.#jobs.items()), resolve));
  }

  get hasWork(): boolean {
    return this.#jobs.size > 0;
  }

  /** Recomputes what is stale. After `forMs` it starts on no further object, and leaves the rest to the next call. */
  refresh(forMs = Infinity): Refresh {
    const deadline = performance.now() + forMs;
    const changes: RowChanges = { put: new Map(), removed: new Set() };
    const recomputed: Recomputed[] = [];
    for (let job = this.#jobs.take(); job; job = performance.now() < deadline ? this.#jobs.take() : undefined) {
      const [kind = "", key = ""] = job.split(" ");
      const plannedKind = this.#kinds.get(kind);
      if (plannedKind) recomputed.push(this.#recompute(plannedKind, key, changes));
      else if (kind === PODS) this.#pods.recompute(key, changes);
      else this.#settleOwner(key);
      for (const [jobs, resolve] of this.#waiters) {
        if (jobs.delete(job) && jobs.size === 0 && this.#waiters.delete(jobs)) resolve();
      }
    }
    return { put: [...changes.put.values()], removed: [...changes.removed], recomputed };
  }

  #schedule(kind: string, key: string): void {
    this.#jobs.add(nameOf(key).namespace ?? "", `${kind} ${key}`);
    this.#options.onStale?.();
  }

  #planObjects<T extends KubeObject>(collection: Collection<T>, rowsOf: (object: T, view: View) => Row[]): void {
    this.#follow(collection, [], (key, view) => {
      const object = this.#options.store.get(collection, key);
      return object ? rowsOf(object, view) : [];
    });
  }

  /** Plans each key of the collection, and each value of the indexes. */
  #follow(collection: Collection, indexes: Index[], rowsOf: PlannedKind["rowsOf"]): void {
    const { store, signal } = this.#options;
    const onStale = (key: string): void => this.#schedule(collection.kind, key);
    const tracker = new Tracker({ store, follows: collection, followsIndexes: indexes, onStale, signal });
    this.#kinds.set(collection.kind, { collection, tracker, ids: new Map(), rowsOf });
    for (const key of [...store.keys(collection), ...indexes.flatMap((index) => store.values(index))]) {
      this.#jobs.add(nameOf(key).namespace ?? "", `${collection.kind} ${key}`);
    }
  }

  #recompute({ collection, tracker, ids, rowsOf }: PlannedKind, key: string, changes: RowChanges): Recomputed {
    let rows: Row[] = [];
    let fault: Fault | undefined;
    try {
      rows = rowsOf(key, tracker.begin(key), changes);
    } catch (error) {
      fault = faultOfError(error);
    }
    const before = ids.get(key) ?? [];
    const now = this.#rows.replace(before, rows, changes);
    if (now.length > 0) ids.set(key, now);
    else ids.delete(key);
    if (now.length === 0 && !this.#options.store.get(collection, key) && !this.#isAskedFor(collection, key))
      tracker.forget(key);
    // An earlier leader may have left a site with the proxies that has yet to go.
    const site = collection === PROXY_HOSTS ? [rowId("sites", key)] : [];
    return { collection, key, ids: [...new Set([...now, ...before, ...site])], fault };
  }

  #isAskedFor(collection: Collection, key: string): boolean {
    const { store, settings } = this.#options;
    return (
      collection === PROXY_HOSTS && discoveredSources(settings).some(({ byHost }) => store.find(byHost, key).length > 0)
    );
  }

  #settleOwner(domain: string): void {
    try {
      this.#owners.of(domain);
    } catch {
      // The domain stays stale, so each host that asks for it meets the same error and reports it.
    }
  }

  #planHost(key: string, view: View, changes: RowChanges): Row[] {
    const { store, settings } = this.#options;
    let planned: HostPlan | undefined;
    try {
      planned = planHost(key, { view, settings, ownerOf: (domain) => this.#owners.of(domain) });
      this.#sizes.set(key, planned?.bytes ?? 0);
    } catch (error) {
      const last = (planned ?? this.hosts.get(key))?.resolution ?? NOT_SERVED;
      planned = renderHost(key, closedBy(faultOfError(error), last), settings);
    }
    planned = this.#pages.addTo(key, planned, view);
    const host = store.get(PROXY_HOSTS, key);
    if (host && planned) this.hosts.set(key, { host: withoutStatus(host), resolution: planned.resolution });
    else this.hosts.delete(key);
    const backends = backendsOf(planned);
    this.#pods.setUsed(key, [...new Set(backends.flatMap(({ pods }) => pods ?? []))], changes);
    const clients = new Map(backends.flatMap(({ tls }) => (tls?.client ? [[tls.client.id, tls.client]] : [])));
    return [...(planned?.rows ?? []), ...clients.values().map(keyPairRow)];
  }
}

function backendsOf(planned: HostPlan | undefined): Backend[] {
  const rules = planned?.resolution.site?.rules ?? [];
  return rules.flatMap(({ action }) => (action.type === "Forward" ? action.backends.filter(isAvailable) : []));
}
