import type { Collection } from "../../api/kind.ts";
import { type KubeObject, keyOf, type ResourceType } from "../../api/object.ts";
import type { View } from "./view.ts";

/** The first two mean that there are no such objects. After the others, the objects are unknown. */
export type Reason = "CRDMissing" | "NamespaceMissing" | "Forbidden" | "Error";

/** What the cache cannot read at present. Each is named for its kind, and is in the namespace concerned, if any. */
export const UNAVAILABLE: Collection<KubeObject & { reason: Reason }> = {
  apiVersion: "",
  kind: "UnavailableKind",
  plural: "",
  namespaced: true,
};

/** The name under which failed reads of single objects are reported, such as SecretData. */
export function dataOf({ kind }: Pick<ResourceType, "kind">): string {
  return `${kind}Data`;
}

/** Whether the cache cannot follow a kind in a namespace. A controller should then create no objects of that kind. */
export function isUnavailable(
  { kind }: Pick<ResourceType, "kind">,
  namespace: string | undefined,
  view: View,
): boolean {
  return Boolean(view.get(UNAVAILABLE, kind) ?? view.get(UNAVAILABLE, keyOf({ namespace, name: kind })));
}

/** Whether an object that the store lacks may exist after all, because its kind cannot be followed or fetched. */
export function isUnreadable(type: ResourceType, namespace: string | undefined, view: View): boolean {
  return isUnavailable(type, namespace, view) || isUnavailable({ kind: dataOf(type) }, namespace, view);
}
