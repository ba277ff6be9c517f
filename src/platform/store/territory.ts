import type { Collection } from "../../api/kind.ts";
import type { KubeObject } from "../../api/object.ts";
import type { Store } from "./store.ts";
import type { View } from "./view.ts";

interface Served extends KubeObject {
  includes: (namespace: string | undefined) => boolean;
}

/** One object, which lives only in the store. */
const SERVED: Collection<Served> = { apiVersion: "", kind: "ServedNamespaces", plural: "", namespaced: false };

/** Says which namespaces this release serves, and wakes every computation that has asked. */
export function putServedNamespaces(store: Store, includes: Served["includes"]): void {
  store.put(SERVED, { metadata: { name: "own" }, includes });
}

/** False for a namespace that another release serves. The store has its Ingresses and Services all the same. */
export function isServedHere(namespace: string | undefined, view: View): boolean {
  return view.get(SERVED, "own")?.includes(namespace) ?? true;
}
