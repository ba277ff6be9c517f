import { SERVICES } from "../../api/core.ts";
import { DEFAULT_ENTRY_POINT } from "../../api/entry-point.ts";
import type { Resource } from "../../api/kind.ts";
import { nameOf } from "../../api/object.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import { type EntryPointSettings, entryPointsNamed } from "../../api/settings/entry-points.ts";
import { type Leader, startController } from "../../platform/kube/controller.ts";
import { isTerminating } from "../../platform/store/references.ts";
import { type Index, valuesTouched } from "../../platform/store/store.ts";
import { isServedHere } from "../../platform/store/territory.ts";
import { isUnavailable } from "../../platform/store/unavailable.ts";
import type { View } from "../../platform/store/view.ts";
import { Debouncer } from "../../runtime/debouncer.ts";
import { addressesOf } from "../../sources/hosts/placement.ts";
import { INGRESSES_BY_HOST, WATCHED_INGRESSES } from "../../sources/ingress/watched.ts";
import { isAdoptable, isCopy } from "../../sources/rules/copies.ts";
import { SERVICES_BY_HOST } from "../../sources/service/source.ts";
import { COPIED_KINDS, reconcileCopies } from "./copies.ts";
import { type Desired, desiredAt, INGRESSES_BY_OWN_KEY, type Notice } from "./desired.ts";
import { publishAddresses } from "./ingress-status.ts";

interface Options {
  services: boolean;
  /** The key of the portal's host, which has our label and never an owner. */
  portalHost: string;
  settings: EntryPointSettings;
}

/** Each new Ingress leads to about ten writes. They wait until an apply is over, so that they do not slow it down. */
const NEW_SOURCES = { quietMs: 200, longestMs: 20_000 };

const ORPHANED = {
  reason: "Orphaned",
  message: "No Ingress or Service asks for this host any more; delete it, or remove its managed-by label to keep it",
};

/**
 * Writes the copies that show what Ingresses and annotated Services ask for, and each Ingress's status and Events.
 * Serving waits for none of this. A key is the `namespace/name` that the copies have.
 */
export function startDiscovery(leader: Leader, { services, portalHost, settings }: Options): void {
  const { store } = leader.cache;
  const { signal } = leader.term;
  const indexes: Index[] = [INGRESSES_BY_HOST, INGRESSES_BY_OWN_KEY, ...(services ? [SERVICES_BY_HOST] : [])];
  /** For each key, the notices that still hold and have had their Event. */
  const reported = new Map<string, Set<string>>();

  function report(key: string, notices: Notice[]): void {
    // The text of a quota's refusal has figures that keep changing.
    const idOf = ({ about, reason, message }: Notice): string =>
      `${about.object.metadata.uid} ${reason === "Refused" ? reason : message}`;
    const current = new Map(notices.map((notice) => [idOf(notice), notice]));
    for (const [id, { about, ...finding }] of current) {
      if (!reported.get(key)?.has(id)) leader.events.record(about.type, about.object, "Warning", finding);
    }
    if (current.size > 0) reported.set(key, new Set(current.keys()));
    else reported.delete(key);
  }

  /** A host that has lost its owners and that no source asks for may be meant, so it is reported and not deleted. */
  function orphanAt(key: string, { copies }: Desired, view: View): Notice[] {
    const object = view.get(PROXY_HOSTS, key);
    const isOrphan =
      object && isAdoptable(object) && key !== portalHost && !copies.some(({ kind }) => kind === PROXY_HOSTS);
    return isOrphan ? [{ about: { type: PROXY_HOSTS, object }, ...ORPHANED }] : [];
  }

  const hasCopy = (key: string): boolean =>
    COPIED_KINDS.keys().some((kind) => {
      const object = store.get<Resource>(kind, key);
      return object && (isCopy(object) || (kind === PROXY_HOSTS && isAdoptable(object)));
    });

  const controller = startController(leader, {
    name: "discovery",
    concurrency: 4,
    async reconcile(key, view): Promise<void> {
      const { namespace } = nameOf(key);
      // A namespace that is being deleted takes no new objects, and loses the old ones anyway.
      if (isTerminating(namespace, view) || !isServedHere(namespace, view)) return report(key, []);
      // A source that cannot be read has not been deleted, and its copies may have labels that people gave them.
      if ([WATCHED_INGRESSES, SERVICES].some((kind) => isUnavailable(kind, namespace, view))) return;
      const desired = desiredAt(key, view, { services });
      const { notices, errors } = await reconcileCopies(desired.copies, { leader, key, view });
      report(key, [...desired.notices, ...notices, ...orphanAt(key, desired, view)]);
      for (const ingress of view.find(INGRESSES_BY_OWN_KEY, key)) {
        const entryPoints = entryPointsNamed([ingress.ours?.entryPoint ?? DEFAULT_ENTRY_POINT], settings);
        await publishAddresses(leader, ingress, addressesOf(entryPoints, view) ?? [], view);
      }
      if (errors.length > 0) throw errors[0];
    },
    isFinished: (key) => !hasCopy(key) && indexes.every((index) => store.find(index, key).length === 0),
  });

  const newSources = new Debouncer({ ...NEW_SOURCES, release: controller.wake, signal });
  store.subscribe((change) => {
    for (const key of indexes.flatMap((index) => valuesTouched(index, change)))
      newSources.add(nameOf(key).namespace ?? "", key);
    const isCopiedKind = COPIED_KINDS.keys().some((kind) => kind === change.collection);
    if (isCopiedKind && !change.statusOnly && hasCopy(change.key)) controller.wake(change.key);
  }, signal);
  for (const key of indexes.flatMap((index) => store.values(index))) controller.wake(key);
  for (const kind of COPIED_KINDS.keys()) for (const key of store.keys(kind).filter(hasCopy)) controller.wake(key);
}
