import { isIP } from "node:net";
import { isDeepStrictEqual } from "node:util";
import { balancerAddresses } from "../../api/core.ts";
import { keyOf } from "../../api/object.ts";
import { hasStatus } from "../../platform/kube/client.ts";
import type { Leader } from "../../platform/kube/controller.ts";
import type { View } from "../../platform/store/view.ts";
import { WATCHED_INGRESSES, type WatchedIngress } from "../../sources/ingress/watched.ts";

/** Writes the proxies' addresses to an Ingress's status, where external-dns and Argo CD read them. */
export async function publishAddresses(
  leader: Leader,
  { metadata }: WatchedIngress,
  addresses: string[],
  view: View,
): Promise<void> {
  const published = balancerAddresses({ status: view.status(WATCHED_INGRESSES, keyOf(metadata)) });
  if (isDeepStrictEqual(published ?? [], addresses)) return;
  const ingress = addresses.map((address) => (isIP(address) ? { ip: address } : { hostname: address }));
  const write = leader.client.patch(WATCHED_INGRESSES, metadata, { status: { loadBalancer: { ingress } } }, "status");
  await leader.cache.settle(WATCHED_INGRESSES, write).catch((error: unknown) => {
    if (!hasStatus(error, 404)) throw error;
  });
}
