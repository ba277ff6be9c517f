import { NAMESPACES } from "../../api/core.ts";
import { isVisibleFrom, type Kind, type Resource } from "../../api/kind.ts";
import { type KubeObject, referenceKey } from "../../api/object.ts";
import { awaiting, type Fault } from "../../api/status.ts";
import type { View } from "./view.ts";

interface Reference {
  field: string;
  from: KubeObject;
  to: string;
}

/** The object that a reference names, if it is there and the caller may use it. */
export function follow<Spec extends { sharedWith: string[] }>(
  kind: Kind<Spec>,
  { field, from, to }: Reference,
  view: View,
): Resource<Spec> | Fault {
  const key = referenceKey(from.metadata, to);
  const { namespace } = from.metadata;
  const target = view.get(kind, key);
  if (!target) return awaiting(`${kind.kind}NotFound`, `${field}: ${kind.kind} "${key}" does not exist`);
  if (isVisibleFrom(target, namespace)) return target;
  const fix = `add ${namespace} to its spec.sharedWith`;
  return {
    reason: "NotShared",
    message: `${field}: ${kind.kind} "${key}" is not shared with you; ${fix}`,
    stalled: true,
  };
}

/** Whether a namespace is being deleted. It then takes no new objects, and loses the old ones in any order. */
export function isTerminating(namespace: string | undefined, view: View): boolean {
  return Boolean(view.get(NAMESPACES, namespace ?? "")?.metadata.deletionTimestamp);
}
