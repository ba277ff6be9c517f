import { BlockList, isIP } from "node:net";
import { hostPort } from "../../api/address.ts";
import { SERVICES, type Service } from "../../api/core.ts";
import {
  ENDPOINT_SLICES,
  type PackedSlice,
  type SliceContents,
  type SliceEndpoint,
  unpackSlice,
} from "../../api/endpoint-slice.ts";
import { keyOf } from "../../api/object.ts";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import { servicePortOf } from "../../model/forward.ts";
import type { Index } from "../../platform/store/store.ts";
import type { View } from "../../platform/store/view.ts";
import { memoize } from "../../runtime/memoize.ts";
import { affinityIds } from "../../sources/rules/affinity.ts";
import { BEYOND_BASELINE, type Row } from "./rows.ts";

const SLICES_BY_SERVICE: Index<PackedSlice> = {
  name: "slice-service",
  of: ENDPOINT_SLICES,
  values: ({ metadata, service }) => [keyOf({ namespace: metadata.namespace, name: service })],
};

/**
 * A tenant may write slices by hand, so the work for one row is bounded before any is read. This is room for 5,000 pods
 * with hints, or more without. A larger Service is left to kube-proxy.
 */
const MOST_PACKED_CHARACTERS = 2 ** 19;
const MOST_SLICES = 1_000;

interface Pod {
  address: string;
  id: string;
  forNodes?: string[];
  forZones?: string[];
}

/** A row of the proxy's `pods` table. */
export interface PodsValue {
  ready: Pod[];
  terminating?: Pod[];
  clientAffinity?: true;
}

/** The pods behind one Service port. Undefined if no slice lists that port, and then the proxies do without. */
export function podsAt(key: string, view: View, settings: RoutingSettings): PodsValue | undefined {
  const { serviceKey, port } = servicePortOf(key);
  const service = view.get(SERVICES, serviceKey);
  if (!service) return undefined;
  const slices = slicesOf(serviceKey, view).flatMap((slice) => {
    const targetPort = targetPortIn(slice, service, port);
    return targetPort ? [{ ...slice, targetPort }] : [];
  });
  const chosen = ofOneFamily(slices, service);
  if (chosen.length === 0) return undefined;

  // A pod is in two slices while the controller moves it, and then the better state counts.
  const seen = new Set<string>();
  const denied = blockListOf(settings.deniedNetworks);
  const idOf = affinityIds(service.metadata.namespace, view);
  function podsIn(state: "ready" | "terminating"): Pod[] {
    const pods: Pod[] = [];
    for (const slice of chosen) {
      for (const endpoint of slice[state]) {
        const pod = podOf(endpoint, slice.targetPort, idOf);
        if (!seen.has(pod.address) && mayDial(endpoint[0], denied)) pods.push(pod);
        seen.add(pod.address);
      }
    }
    // The order of the endpoints means nothing, so it must not change the row.
    return pods.sort((a, b) => (a.address < b.address ? -1 : 1));
  }
  const [ready, terminating] = [podsIn("ready"), podsIn("terminating")];
  if (seen.size > 0 && ready.length + terminating.length === 0) return undefined;
  return {
    ready,
    terminating: terminating.length > 0 ? terminating : undefined,
    clientAffinity: service.spec.sessionAffinity === "ClientIP" || undefined,
  };
}

/** The zone of each node that runs a proxy, by which the proxy there follows the pods' hints. */
export function nodeRows(view: View, { proxyService }: RoutingSettings): Row[] {
  const zones = new Map<string, string>();
  for (const { ready, terminating, unready } of proxyService ? slicesOf(proxyService, view) : []) {
    for (const [, , { node, zone } = {}] of [...ready, ...terminating, ...unready]) {
      if (node && zone) zones.set(node, zone);
    }
  }
  return Array.from(zones, ([key, zone]) => ({ table: "nodes", key, value: { zone }, requires: BEYOND_BASELINE }));
}

/** In the order of their names, so that every replica comes to the same row. */
function slicesOf(serviceKey: string, view: View): SliceContents[] {
  const slices = view.find(SLICES_BY_SERVICE, serviceKey);
  const characters = slices.reduce((sum, { packed }) => sum + packed.length, 0);
  if (slices.length > MOST_SLICES || characters > MOST_PACKED_CHARACTERS) return [];
  return slices.sort((a, b) => (a.metadata.name < b.metadata.name ? -1 : 1)).map(unpackSlice);
}

/** Each slice has its own number for a named target port, since the pods of two versions may differ in it. */
function targetPortIn({ ports }: SliceContents, { spec }: Service, port: number): number | undefined {
  const listed = spec.ports?.find((one) => one.port === port && (one.protocol ?? "TCP") === "TCP");
  // A headless Service need not list its ports.
  if (!listed) return spec.clusterIP === "None" ? port : undefined;
  return ports.find(([name, number]) => name === (listed.name ?? "") && number > 0 && number <= 65_535)?.[1];
}

/** A dual-stack Service lists each pod twice. Its first family is that of its cluster address. */
function ofOneFamily<T extends SliceContents>(slices: T[], { spec }: Service): T[] {
  const families = spec.ipFamilies?.[0] === "IPv6" ? ["IPv6", "IPv4"] : ["IPv4", "IPv6"];
  const byFamily = families.map((wanted) => slices.filter(({ family }) => family === wanted));
  return byFamily.find((ofFamily) => ofFamily.length > 0) ?? [];
}

/** The id comes from the pod's name, so that a StatefulSet's clients return to the pod that replaces theirs. */
function podOf([address, name, topology]: SliceEndpoint, port: number, idOf: (name: string) => string): Pod {
  const { forNodes, forZones } = topology ?? {};
  return { address: hostPort(address, port), id: idOf(name || address), forNodes, forZones };
}

const blockListOf = memoize((networks: string[]): BlockList => {
  const list = new BlockList();
  for (const network of networks) {
    const [base = "", bits] = network.split("/");
    list.addSubnet(base, Number(bits), isIP(base) === 6 ? "ipv6" : "ipv4");
  }
  return list;
});

/** Older API servers accept spellings such as 010.0.0.1, on which programs disagree. */
function mayDial(address: string, denied: BlockList): boolean {
  const family = isIP(address);
  return family !== 0 && !denied.check(address, family === 6 ? "ipv6" : "ipv4");
}
