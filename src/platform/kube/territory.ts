import { setMaxListeners } from "node:events";
import { isDeepStrictEqual } from "node:util";
import { NAMESPACES, SERVICES } from "../../api/core.ts";
import type { Collection } from "../../api/kind.ts";
import type { Store } from "../store/store.ts";
import { putServedNamespaces } from "../store/territory.ts";
import type { Term } from "./election.ts";
import {
  CLUSTER_ROLES,
  cededBy,
  describeOverlaps,
  operatorServiceOf,
  type Release,
  releaseReportingUsers,
  releaseServing,
  watches,
} from "./releases.ts";

/** The store's copy of the ClusterRoles: the release of each, if it is an operator's. */
export const RELEASES: Collection<{ metadata: Release["metadata"]; release?: Release }> = {
  apiVersion: CLUSTER_ROLES.apiVersion,
  kind: CLUSTER_ROLES.kind,
  plural: CLUSTER_ROLES.plural,
  namespaced: false,
};

interface Options {
  store: Store;
  /** The name of this release's ClusterRole. Without one, the release takes itself to be alone. */
  clusterRole: string | undefined;
  /** Called when what this release serves has changed. */
  onChange: () => void;
}

/** What this release serves, given the others in the cluster. Two that served the same object would undo each other. */
export class Territory {
  readonly #options: Options;
  #releases: Release[] = [];
  #own: Release | undefined;
  #changed = new AbortController();

  constructor(options: Options) {
    this.#options = options;
    options.store.subscribe(({ collection, key }) => {
      const mayShowRelease = collection === NAMESPACES || (collection === SERVICES && key.endsWith("-operator"));
      if (collection === RELEASES || (mayShowRelease && this.#own)) this.#update();
    });
  }

  serves(namespace: string | undefined): boolean {
    if (namespace === undefined || !this.#own) return true;
    return (releaseServing(namespace, this.#releases) ?? this.#own) === this.#own;
  }

  get reportsUsers(): boolean {
    return !this.#own || releaseReportingUsers(this.#releases) === this.#own;
  }

  get overlaps(): string[] {
    return (this.#own ? describeOverlaps(this.#own, this.#releases) : []).map(
      ({ problem, fix }) => `${problem}. ${fix}`,
    );
  }

  /** Calls `lead` for each part of a term in which the territory stays the same, so that no controller sees it change. */
  divide(term: Term, lead: (part: Term) => void, previousEnd: number | undefined = term.previousEnd): void {
    const signal = AbortSignal.any([term.signal, this.#changed.signal]);
    setMaxListeners(0, signal);
    lead({
      signal,
      previousEnd,
      fence: term.fence,
      isCurrent: () => !signal.aborted && term.isCurrent(),
      beforeHandover: (work) => term.beforeHandover(async () => (signal.aborted ? undefined : work())),
    });
    // A microtask later, every other listener has heard that the last part is over.
    const next = (): void => queueMicrotask(() => term.signal.aborted || this.divide(term, lead, Date.now()));
    signal.addEventListener("abort", next);
  }

  #share(): unknown[] {
    return [this.#own ? cededBy(this.#own, this.#releases) : [], this.reportsUsers];
  }

  #update(): void {
    const { store, clusterRole, onChange } = this.#options;
    const all = store.all(RELEASES).flatMap(({ release }) => release ?? []);
    const own = all.find(({ metadata }) => metadata.name === clusterRole) ?? this.#own;
    // Deleting a release's namespace leaves its ClusterRole behind, and another release may move into that namespace.
    const isInstalled = (release: Release): unknown =>
      own && watches(own, release.namespace)
        ? store.get(SERVICES, operatorServiceOf(release))
        : store.get(NAMESPACES, release.namespace);
    const others = all.filter((release) => release !== own && isInstalled(release));
    const before = this.#share();
    this.#own = own;
    this.#releases = own ? [own, ...others] : [];
    if (isDeepStrictEqual(before, this.#share())) return;
    const ended = this.#changed;
    this.#changed = new AbortController();
    ended.abort();
    putServedNamespaces(store, (namespace) => this.serves(namespace));
    onChange();
  }
}
