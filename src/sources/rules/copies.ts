import { isManaged } from "../../api/kind.ts";
import { isOwnerless, type KubeObject } from "../../api/object.ts";
import type { ProxyHost } from "../../api/proxy-host.ts";

/**
 * Whether Charon wrote this object to show what an Ingress or a Service asks for. Such a copy carries status, and other
 * resources may refer to it, but the host is served from its source.
 */
export function isCopy(object: KubeObject): boolean {
  const { ownerReferences = [] } = object.metadata;
  return isManaged(object) && ownerReferences.some(({ kind }) => kind === "Ingress" || kind === "Service");
}

/** A restore, as by Velero, keeps a copy's label and strips its owners. It is a copy again once a source asks for it. */
export function isAdoptable(object: KubeObject): boolean {
  return isManaged(object) && isOwnerless(object);
}

/** Whether an object is somebody's own, so that no copy can be written under its name. */
export function isUsersOwn(object: KubeObject | undefined): boolean {
  return object !== undefined && !isCopy(object) && !isAdoptable(object);
}

/** Whether its owner has disabled a host. A disabled copy stands for a host that a fault has closed, which is an outage. */
export function isSwitchedOff(host: ProxyHost): boolean {
  return !host.spec.enabled && !isCopy(host);
}
