import { ACCESS_LISTS } from "../../api/access-list.ts";
import { SERVICES } from "../../api/core.ts";
import type { Kind } from "../../api/kind.ts";
import type { KubeObject, ResourceType } from "../../api/object.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import { SECURITY_POLICIES } from "../../api/security-policy.ts";
import type { Finding } from "../../api/status.ts";
import type { Index } from "../../platform/store/store.ts";
import type { View } from "../../platform/store/view.ts";
import { gateObjectsOf } from "../../sources/ingress/convert.ts";
import { convertHost, type IngressObject } from "../../sources/ingress/host.ts";
import { INGRESSES, type Ingress } from "../../sources/ingress/ingress.ts";
import { readIngress } from "../../sources/ingress/read.ts";
import { type IngressNote, keyFor, type Share } from "../../sources/ingress/share.ts";
import { sharesIn, WATCHED_INGRESSES, type WatchedIngress } from "../../sources/ingress/watched.ts";
import { isUsersOwn } from "../../sources/rules/copies.ts";
import { readService, SERVICES_BY_HOST } from "../../sources/service/source.ts";

/** An Ingress or a Service. */
export interface Owner {
  type: ResourceType;
  object: KubeObject;
}

export interface DesiredCopy {
  kind: Kind;
  /** Absent for a host that is closed by a fault which no valid spec can express. Its last copy is then disabled. */
  spec: object | undefined;
  owners: Owner[];
}

/** A Warning Event for an object. */
export interface Notice extends Finding {
  about: Owner;
}

/** What Ingresses and Services ask to be written under one `namespace/name`, in any kind. */
export interface Desired {
  copies: DesiredCopy[];
  notices: Notice[];
}

/** Each Ingress by the key of its AccessList and SecurityPolicy, whether or not it has them. */
export const INGRESSES_BY_OWN_KEY: Index<WatchedIngress> = {
  name: "ingress-own-key",
  of: WATCHED_INGRESSES,
  values: ({ ours }) => (ours ? [keyFor(ours, ours.metadata.name)] : []),
};

export function desiredAt(key: string, view: View, { services }: { services: boolean }): Desired {
  const ingresses = view.find(INGRESSES_BY_OWN_KEY, key).flatMap(({ ours }) => ours ?? []);
  const parts = [
    ...ingresses.map((ingress) => fromIngresses([ingress], gateObjectsOf(ingress), readIngress(ingress).notes)),
    ingressHostAt(key, view),
    services ? serviceHostAt(key, view) : undefined,
  ];
  return { copies: parts.flatMap((part) => part?.copies ?? []), notices: parts.flatMap((part) => part?.notices ?? []) };
}

function fromIngresses(ingresses: Ingress[], objects: IngressObject[], notes: IngressNote[]): Desired {
  const byName = new Map(ingresses.map((object) => [object.metadata.name, { type: INGRESSES, object }]));
  const ownersOf = (names: readonly string[]): Owner[] => names.flatMap((name) => byName.get(name) ?? []);
  return {
    copies: objects.map(({ kind, spec, from }) => ({ kind, spec, owners: ownersOf(from) })),
    notices: notes.flatMap(({ ingress, message, closes }) =>
      ownersOf([ingress]).map((about) => ({ about, reason: closes ? "HostClosed" : "NotSupported", message })),
    ),
  };
}

function ingressHostAt(key: string, view: View): Desired | undefined {
  const shares = sharesIn(key, view);
  const [oldest] = shares;
  if (!oldest) return undefined;
  const ingresses = shares.map(({ ingress }) => ingress);
  const { objects, notes } = convertHost(oldest.domain, shares);
  const desired = fromIngresses(ingresses, objects, notes);
  const host = desired.copies.find(({ kind }) => kind === PROXY_HOSTS);
  if (!host)
    desired.copies.push({ kind: PROXY_HOSTS, spec: undefined, owners: [{ type: INGRESSES, object: oldest.ingress }] });
  // With discovery off a copy is served as it is written, and must not then admit clients by somebody else's list.
  else if (shares.some((share) => isGateNameTaken(share, view))) host.spec = { ...host.spec, enabled: false };
  return desired;
}

function isGateNameTaken({ ingress, settings: { accessList, policy } }: Share, view: View): boolean {
  const isTaken = (kind: Kind): boolean => isUsersOwn(view.get(kind, keyFor(ingress, ingress.metadata.name)));
  return Boolean((accessList && isTaken(ACCESS_LISTS)) || (policy && isTaken(SECURITY_POLICIES)));
}

function serviceHostAt(key: string, view: View): Desired | undefined {
  const [object] = view.find(SERVICES_BY_HOST, key);
  if (!object) return undefined;
  const owner = { type: SERVICES, object };
  const { domains, host } = readService(object);
  if (typeof host !== "string") return { copies: [{ kind: PROXY_HOSTS, spec: host, owners: [owner] }], notices: [] };
  return {
    copies: domains.length > 0 ? [{ kind: PROXY_HOSTS, spec: undefined, owners: [owner] }] : [],
    notices: [{ about: owner, reason: "InvalidAnnotation", message: host }],
  };
}
