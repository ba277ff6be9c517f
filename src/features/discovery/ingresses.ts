import { isIP } from "node:net";
import { isDeepStrictEqual } from "node:util";
import { type Balanced, balancerAddresses } from "../../api/core.ts";
import type { Collection } from "../../api/kind.ts";
import { byAge, type KubeObject } from "../../api/object.ts";
import { hasStatus } from "../../platform/kube/client.ts";
import type { Leader } from "../../platform/kube/controller.ts";
import { slimMetadata } from "../../platform/kube/slim.ts";
import type { Index } from "../../platform/store/store.ts";
import type { View } from "../../platform/store/view.ts";
import { convertIngresses } from "../../sources/ingress/convert.ts";
import { INGRESSES, type Ingress, ingress as ingressSchema } from "../../sources/ingress/ingress.ts";
import type { Discovered, Source } from "./wanted.ts";

export interface WatchedIngress extends KubeObject {
  /** Absent if it is of another class. */
  ours?: Ingress;
  /** Lifted out of status, so that a change of them counts as one. */
  addresses?: string[];
}

interface RawIngress extends KubeObject, Balanced {
  spec?: { ingressClassName?: string };
}

export const WATCHED_INGRESSES: Collection<WatchedIngress> = INGRESSES;

export function slimIngress(raw: RawIngress, ingressClass: string): WatchedIngress {
  const { name, namespace, uid, creationTimestamp, annotations } = raw.metadata;
  const wanted = raw.spec?.ingressClassName ?? annotations?.["kubernetes.io/ingress.class"];
  if (wanted !== ingressClass) return { metadata: { name, namespace } };
  return {
    metadata: slimMetadata(raw.metadata),
    ours: ingressSchema.parse({ ...raw, metadata: { name, namespace, uid, creationTimestamp, annotations } }),
    addresses: balancerAddresses(raw),
  };
}

const OURS: Index<WatchedIngress> = {
  name: "our-ingress",
  of: WATCHED_INGRESSES,
  values: ({ metadata, ours }) => (ours && !metadata.deletionTimestamp ? [metadata.namespace ?? ""] : []),
};

export function ingressesIn(namespace: string, view: View): WatchedIngress[] {
  return view.find(OURS, namespace).sort(byAge);
}

export function discoverIngresses(ingresses: readonly WatchedIngress[]): Discovered {
  const { objects, notes } = convertIngresses(ingresses.flatMap(({ ours }) => ours ?? []));
  const byName = new Map(ingresses.map((object) => [object.metadata.name, { type: WATCHED_INGRESSES, object }]));
  const sourcesOf = (names: readonly string[]): Source[] => names.flatMap((name) => byName.get(name) ?? []);
  return {
    wanted: objects.map(({ kind, name, spec, from }) => ({ kind, name, spec, sources: sourcesOf(from) })),
    notices: notes.flatMap(({ ingress, message, closes }) =>
      sourcesOf([ingress]).map((source) => ({ source, reason: closes ? "HostClosed" : "NotSupported", message })),
    ),
  };
}

export async function publishAddresses(leader: Leader, ingress: WatchedIngress, addresses: string[]): Promise<void> {
  if (isDeepStrictEqual(ingress.addresses ?? [], addresses)) return;
  const entries = addresses.map((address) => (isIP(address) ? { ip: address } : { hostname: address }));
  const status = { loadBalancer: { ingress: entries } };
  const write = leader.client.patch(WATCHED_INGRESSES, ingress.metadata, { status }, "status");
  await leader.cache.settle(WATCHED_INGRESSES, write).catch((error: unknown) => {
    if (!hasStatus(error, 404)) throw error;
  });
}
