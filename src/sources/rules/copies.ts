import { isManaged } from "../../api/kind.ts";
import { isOwnerless, type KubeObject } from "../../api/object.ts";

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
