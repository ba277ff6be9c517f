import type { Collection } from "./kind.ts";
import { type KubeObject, keyOf } from "./object.ts";

export const SERVICE_NAME_LABEL = "kubernetes.io/service-name";

/** An EndpointSlice as the API server has it, with only the fields that Charon reads. */
export interface EndpointSlice extends KubeObject {
  addressType?: string;
  ports?: { name?: string; port?: number; protocol?: string }[] | null;
  endpoints?: Endpoint[] | null;
}

interface Endpoint {
  addresses: string[];
  conditions?: { ready?: boolean; serving?: boolean; terminating?: boolean };
  targetRef?: { name?: string };
  nodeName?: string;
  zone?: string;
  hints?: { forNodes?: { name: string }[]; forZones?: { name: string }[] };
}

/** An EndpointSlice as the cache holds it. Most belong to Services that no host uses, so each is packed into one text. */
export interface PackedSlice extends KubeObject {
  /** The name of its Service. */
  service: string;
  packed: string;
}

export const ENDPOINT_SLICES: Collection<PackedSlice> = {
  apiVersion: "discovery.k8s.io/v1",
  kind: "EndpointSlice",
  plural: "endpointslices",
  namespaced: true,
};

interface Topology {
  forNodes?: string[];
  forZones?: string[];
  node?: string;
  zone?: string;
}

/** The name is that of the pod, or "" for an endpoint that is none. */
export type SliceEndpoint = [address: string, name: string, topology?: Topology];

export interface SliceContents {
  family: string;
  /** The TCP ports, each with the name of its Service port. */
  ports: [name: string, port: number][];
  ready: SliceEndpoint[];
  /** Those that are terminating, and still serve. */
  terminating: SliceEndpoint[];
  /** The others. They are kept only together with their nodes. */
  unready: SliceEndpoint[];
}

type Packed = [SliceContents["family"], SliceContents["ports"], SliceEndpoint[], SliceEndpoint[], SliceEndpoint[]];

/** With `publishNotReadyAddresses` every endpoint is called ready, even one that is terminating or fails its probe. */
function stateOf({ conditions = {} }: Endpoint): "ready" | "terminating" | "unready" {
  const { ready = true, serving = ready, terminating = false } = conditions;
  if (terminating) return ready || serving ? "terminating" : "unready";
  return ready ? "ready" : "unready";
}

function namesIn(hints: { name: string }[] = []): string[] | undefined {
  return hints.length > 0 ? hints.map(({ name }) => name) : undefined;
}

/** Nodes and zones are kept only for the endpoints of `proxyService`, which is the key of the proxies' Service. */
export function packSlice(slice: EndpointSlice, proxyService?: string): PackedSlice {
  const { name, namespace, labels } = slice.metadata;
  const service = labels?.[SERVICE_NAME_LABEL] ?? "";
  const keepsNodes = keyOf({ namespace, name: service }) === proxyService;
  function pack({ addresses: [address = ""], targetRef, hints, nodeName, zone }: Endpoint): SliceEndpoint {
    const topology: Topology = { forNodes: namesIn(hints?.forNodes), forZones: namesIn(hints?.forZones) };
    if (keepsNodes) Object.assign(topology, { node: nodeName, zone });
    const pod = targetRef?.name ?? "";
    return Object.values(topology).some(Boolean) ? [address, pod, topology] : [address, pod];
  }
  const { ready = [], terminating = [], unready = [] } = Object.groupBy(slice.endpoints ?? [], stateOf);
  const ports = (slice.ports ?? []).flatMap(({ name = "", port, protocol = "TCP" }): SliceContents["ports"] =>
    port && protocol === "TCP" ? [[name, port]] : [],
  );
  const packed: Packed = [
    slice.addressType ?? "",
    ports,
    ready.map(pack),
    terminating.map(pack),
    keepsNodes ? unready.map(pack) : [],
  ];
  return { metadata: { name, namespace }, service, packed: JSON.stringify(packed) };
}

export function unpackSlice({ packed }: PackedSlice): SliceContents {
  const [family, ports, ready, terminating, unready] = JSON.parse(packed) as Packed;
  return { family, ports, ready, terminating, unready };
}
