import { isDeepStrictEqual } from "node:util";
import { ACCESS_LISTS } from "../../api/access-list.ts";
import { CERTIFICATES } from "../../api/certificate.ts";
import { SERVICES } from "../../api/core.ts";
import { isManaged, type Kind, MANAGED, type Resource } from "../../api/kind.ts";
import { isOwnerless, keyOf, ownerReference } from "../../api/object.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import { SECURITY_POLICIES } from "../../api/security-policy.ts";
import type { Finding } from "../../api/status.ts";
import { hasStatus } from "../../platform/kube/client.ts";
import type { Leader } from "../../platform/kube/controller.ts";
import { unreadable } from "../../platform/kube/decoder.ts";
import type { Index } from "../../platform/store/store.ts";
import type { View } from "../../platform/store/view.ts";
import { describeError } from "../../runtime/errors.ts";
import { WATCHED_INGRESSES } from "./ingresses.ts";
import type { Notice, Wanted } from "./wanted.ts";

/** Hosts come last, so that what they name is there first. */
const KEPT: Kind[] = [ACCESS_LISTS, SECURITY_POLICIES, CERTIFICATES, PROXY_HOSTS];

function isDiscovered(object: Resource): boolean {
  const { ownerReferences = [] } = object.metadata;
  return (
    isManaged(object) && ownerReferences.some(({ kind }) => [WATCHED_INGRESSES.kind, SERVICES.kind].includes(kind))
  );
}

/** A restore, as by Velero, keeps our label and strips the owners. The object is ours again once a source wants it. */
function isAdoptable(object: Resource): boolean {
  return isManaged(object) && isOwnerless(object);
}

const DISCOVERED = KEPT.map(
  (kind): Index<Resource> => ({
    name: `discovered-${kind.plural}`,
    of: kind,
    values: (object) => (isDiscovered(object) ? [object.metadata.namespace ?? ""] : []),
  }),
);

const OWNERLESS_HOSTS: Index<Resource> = {
  name: "ownerless-hosts",
  of: PROXY_HOSTS,
  values: (host) => (isAdoptable(host) ? [host.metadata.namespace ?? ""] : []),
};

/** The hosts that have lost their owners and that no source asks for. They may be meant, so they are not deleted. */
export function orphanedHosts(wanted: readonly Wanted[], namespace: string, view: View): Resource[] {
  const isWanted = ({ metadata }: Resource): boolean =>
    wanted.some(({ kind, name }) => kind === PROXY_HOSTS && name === metadata.name);
  return view.find(OWNERLESS_HOSTS, namespace).filter((host) => !isWanted(host));
}

interface Context {
  leader: Leader;
  namespace: string;
  view: View;
}

/** Makes a namespace's discovered objects the wanted ones, and says which of them it could not. */
export async function keepObjects(wanted: readonly Wanted[], context: Context): Promise<Notice[]> {
  const notices: Notice[] = [];
  const failed: Wanted[] = [];
  /** To be tried again. They hold up only the hosts that need them. */
  const postponed = new Map<Wanted, unknown>();
  for (const object of wanted.toSorted((a, b) => KEPT.indexOf(a.kind) - KEPT.indexOf(b.kind))) {
    if (lacksGate(object, [...postponed.keys()])) continue;
    const spec = lacksGate(object, failed) ? { ...object.spec, enabled: false } : object.spec;
    const fault = await keep({ ...object, spec }, context).catch((error: unknown) => void postponed.set(object, error));
    if (!fault) continue;
    failed.push(object);
    notices.push(...object.sources.map((source) => ({ source, ...fault })));
  }
  await removeOthers(wanted, context);
  for (const error of postponed.values()) throw error;
  return notices;
}

/** Whether a host names a list or policy that is not as wanted, and so might admit anyone. */
function lacksGate({ kind, spec }: Wanted, failed: readonly Wanted[]): boolean {
  const host = kind === PROXY_HOSTS && failed.length > 0 ? PROXY_HOSTS.spec.safeParse(spec).data : undefined;
  return (host ? [host, ...host.locations] : []).some(({ accessLists, securityPolicy }) =>
    failed.some(
      ({ kind, name }) =>
        (kind === ACCESS_LISTS && accessLists?.includes(name)) ||
        (kind === SECURITY_POLICIES && securityPolicy === name),
    ),
  );
}

async function keep({ kind, name, spec, sources }: Wanted, context: Context): Promise<Finding | undefined> {
  const { leader, namespace, view } = context;
  const { client, cache } = leader;
  const key = keyOf({ namespace, name });
  const existing = view.get(kind, key);
  if (existing ? !isDiscovered(existing) && !isAdoptable(existing) : view.get(unreadable(kind), key)) {
    const message = `${kind.kind} "${name}" is not Charon's, so what needs that name is not served; rename or delete it`;
    return { reason: "NameTaken", message };
  }
  // Several Ingresses may share an object, so none is its controller.
  const ownerReferences = sources
    .map(({ type, object }) => ({ ...ownerReference(type, object.metadata), controller: false }))
    .sort((a, b) => (a.name < b.name ? -1 : 1));
  const parsed = kind.spec.safeParse(JSON.parse(JSON.stringify(spec))).data;
  if (isDeepStrictEqual([existing?.spec, existing?.metadata.ownerReferences], [parsed, ownerReferences])) {
    return undefined;
  }
  const edit = (changes: Record<string, unknown>): Promise<Resource> =>
    client.patch<Resource>(kind, { namespace, name }, [
      // The API server refuses to change a uid, so this cannot hit an object that took the name meanwhile.
      { op: "replace", path: "/metadata/uid", value: existing?.metadata.uid },
      ...Object.entries(changes).map(([path, value]) => ({ op: "add", path, value })),
    ]);
  try {
    const write = existing
      ? edit({ "/spec": spec, "/metadata/ownerReferences": ownerReferences })
      : client.create<Resource>(kind, { metadata: { namespace, name, labels: MANAGED, ownerReferences }, spec });
    await cache.settle(kind, write);
    return undefined;
  } catch (error) {
    if (!hasStatus(error, 400, 413, 422)) throw error;
    // The host as it was may be more open than its sources now are.
    if (kind === PROXY_HOSTS && view.get(PROXY_HOSTS, key)?.spec.enabled) {
      await cache.settle(kind, edit({ "/spec/enabled": false }));
    }
    return { reason: "Refused", message: `${kind.kind} "${name}" was refused: ${describeError(error)}` };
  }
}

async function removeOthers(wanted: readonly Wanted[], { leader, namespace, view }: Context): Promise<void> {
  const kept = new Set(wanted.map(({ kind, name }) => `${kind.kind} ${name}`));
  for (const index of DISCOVERED.toReversed()) {
    for (const { metadata } of view.find(index, namespace)) {
      if (kept.has(`${index.of.kind} ${metadata.name}`) || metadata.deletionTimestamp) continue;
      await leader.client.delete(index.of, metadata, { preconditions: { uid: metadata.uid } });
    }
  }
}
