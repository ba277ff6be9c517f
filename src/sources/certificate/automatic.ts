import { isManaged } from "../../api/kind.ts";
import { controllerOf, isOwnerless, type KubeObject } from "../../api/object.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";

export function automaticKey(hostKey: string): string {
  return `${hostKey}-auto`;
}

/** Whether the operator made this object for a host. A restore, as by Velero, keeps its label and strips its owner. */
export function isAutomatic(object: KubeObject): boolean {
  if (isManaged(object) && isOwnerless(object)) return object.metadata.name.endsWith(automaticKey(""));
  const owner = controllerOf(object);
  return isManaged(object) && owner?.kind === PROXY_HOSTS.kind && automaticKey(owner.name) === object.metadata.name;
}
