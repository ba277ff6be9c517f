import type { Collection } from "../../api/kind.ts";
import { type KubeObject, keyOf } from "../../api/object.ts";
import type { Fault } from "../../api/status.ts";
import type { View } from "./view.ts";

/** What became of one generation of an object at the proxies. It lives only in the leader's store. */
export interface Delivery extends KubeObject {
  faults: Fault[];
}

export function deliveries({ kind }: Collection): Collection<Delivery> {
  return { apiVersion: "", kind: `${kind}Delivery`, plural: "", namespaced: true };
}

/** Undefined until there is word on this very generation. */
export function deliveryOf(collection: Collection, { metadata }: KubeObject, view: View): Fault[] | undefined {
  const delivery = view.get(deliveries(collection), keyOf(metadata));
  const { uid, generation } = delivery?.metadata ?? {};
  return uid === metadata.uid && generation === metadata.generation ? delivery?.faults : undefined;
}
