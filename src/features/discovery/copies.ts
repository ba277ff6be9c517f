import { isDeepStrictEqual } from "node:util";
import { ACCESS_LISTS } from "../../api/access-list.ts";
import { CERTIFICATES } from "../../api/certificate.ts";
import { type Kind, MANAGED, type Resource } from "../../api/kind.ts";
import { nameOf, ownerReference } from "../../api/object.ts";
import { PROXY_HOSTS, type ProxyHostSpec } from "../../api/proxy-host.ts";
import { SECURITY_POLICIES } from "../../api/security-policy.ts";
import type { Finding } from "../../api/status.ts";
import { hasStatus } from "../../platform/kube/client.ts";
import type { Leader } from "../../platform/kube/controller.ts";
import { unreadable } from "../../platform/kube/decoder.ts";
import { isUnavailable } from "../../platform/store/unavailable.ts";
import type { View } from "../../platform/store/view.ts";
import { describeError } from "../../runtime/errors.ts";
import { isCopy, isUsersOwn } from "../../sources/rules/copies.ts";
import type { DesiredCopy, Notice } from "./desired.ts";

/** The kinds that copies have, each with what it means for the source if a user's object has the copy's name. */
export const COPIED_KINDS = new Map<Kind, string>([
  [ACCESS_LISTS, "the annotations are in force all the same, but their ProxyHost shows as disabled"],
  [SECURITY_POLICIES, "the annotations are in force all the same, but their ProxyHost shows as disabled"],
  [CERTIFICATES, "no Certificate shows the state of the Secret of spec.tls, which is served all the same"],
  [PROXY_HOSTS, "the host is not served"],
]);

interface Context {
  leader: Leader;
  key: string;
  view: View;
}

export interface Outcome {
  notices: Notice[];
  /** The failures that may pass, for which the caller should try again. */
  errors: unknown[];
}

/** Writes the desired copies under one key, and deletes those there that are no longer desired. */
export async function reconcileCopies(copies: readonly DesiredCopy[], context: Context): Promise<Outcome> {
  const outcome: Outcome = { notices: [], errors: [] };
  for (const kind of COPIED_KINDS.keys()) {
    if (isUnavailable(kind, nameOf(context.key).namespace, context.view)) continue;
    const copy = copies.find((one) => one.kind === kind);
    let finding: Finding | undefined;
    try {
      finding = await (copy ? ensureCopy(copy, context) : deleteCopy(kind, context));
    } catch (error) {
      // 403 is what a ResourceQuota answers, and a quota may be raised.
      if (hasStatus(error, 400, 403, 413, 422)) finding = refused(kind, context.key, error);
      if (!hasStatus(error, 400, 413, 422)) outcome.errors.push(error);
      else if (kind === PROXY_HOSTS) await disableHost(context);
    }
    for (const about of copy?.owners ?? []) if (finding) outcome.notices.push({ about, ...finding });
  }
  return outcome;
}

function refused({ kind }: Kind, key: string, error: unknown): Finding {
  const message = `${kind} "${nameOf(key).name}" cannot be written, which does not change what is served: ${describeError(error)}`;
  return { reason: "Refused", message };
}

async function ensureCopy({ kind, spec, owners }: DesiredCopy, context: Context): Promise<Finding | undefined> {
  const { leader, key, view } = context;
  const existing = view.get(kind, key);
  if (isUsersOwn(existing ?? view.get(unreadable(kind), key))) {
    const message = `${kind.kind} "${nameOf(key).name}" is not Charon's, so ${COPIED_KINDS.get(kind)}; rename or delete it`;
    return { reason: "NameTaken", message };
  }
  if (!spec) return disableHost(context);
  // Several Ingresses may share a copy, so none of them is its controller.
  const ownerReferences = owners
    .map(({ type, object }) => ({ ...ownerReference(type, object.metadata), controller: false }))
    .sort((a, b) => (a.name < b.name ? -1 : 1));
  if (!existing) {
    const metadata = { ...nameOf(key), labels: MANAGED, ownerReferences };
    await leader.cache.settle(kind, leader.client.create<Resource>(kind, { metadata, spec }));
    return undefined;
  }
  const parsed = kind.spec.safeParse(JSON.parse(JSON.stringify(spec))).data;
  const isCurrent =
    isDeepStrictEqual(existing.spec, parsed) ||
    (kind === PROXY_HOSTS && parsed && isDeepStrictEqual(existing.spec, withOldDefault(parsed as ProxyHostSpec)));
  if (isCurrent && isDeepStrictEqual(existing.metadata.ownerReferences, ownerReferences)) return undefined;
  return edit(leader, kind, existing, { "/spec": spec, "/metadata/ownerReferences": ownerReferences });
}

/** A host as release 0.1.0 stored it, whose CRD filled in `protocol`. An upgrade need not rewrite every copy for that. */
function withOldDefault(spec: ProxyHostSpec): ProxyHostSpec {
  const filled = <T extends Pick<ProxyHostSpec, "upstream">>(place: T): T =>
    place.upstream ? { ...place, upstream: { protocol: "Http", ...place.upstream } } : place;
  return { ...filled(spec), locations: spec.locations.map(filled) };
}

/** A copy that cannot be brought up to date may be more open than its sources are now. */
async function disableHost({ leader, key, view }: Context): Promise<undefined> {
  const host = view.get(PROXY_HOSTS, key);
  if (host?.spec.enabled && !isUsersOwn(host)) await edit(leader, PROXY_HOSTS, host, { "/spec/enabled": false });
}

async function edit(
  { client, cache }: Leader,
  kind: Kind,
  { metadata }: Resource,
  changes: object,
): Promise<undefined> {
  const patch = [
    // The API server refuses to change a uid, so this cannot hit an object that has taken the name meanwhile.
    { op: "replace", path: "/metadata/uid", value: metadata.uid },
    ...Object.entries(changes).map(([path, value]) => ({ op: "add", path, value })),
  ];
  await cache.settle(kind, client.patch<Resource>(kind, metadata, patch));
}

async function deleteCopy(kind: Kind, { leader, key, view }: Context): Promise<undefined> {
  const existing = view.get(kind, key);
  if (!existing || !isCopy(existing) || existing.metadata.deletionTimestamp) return;
  await leader.client.delete(kind, existing.metadata, { preconditions: { uid: existing.metadata.uid } });
}
