import type { V1ServicePort } from "@kubernetes/client-node";
import { ENDPOINT_SLICES, type EndpointSlice, SERVICE_NAME_LABEL } from "../../api/endpoint-slice.ts";
import { keyOf } from "../../api/object.ts";
import type { Endpoint } from "../network.ts";
import { type Context, mirror } from "./context.ts";
import type { Workers } from "./kubelet.ts";
import type { PodWorker } from "./pod-worker.ts";
import { containerPort, type Pod, type Service } from "./resources.ts";

/** Says what is behind each Service. */
export interface Endpoints {
  /** Whether the Service has any endpoint, ready or not. If it has none, a test may listen at the Service's address. */
  hasAny(service: Service): boolean;
  readyAddresses(service: Service): string[];
  /** Where new connections to one of the Service's ports go. */
  backends(service: Service, port: V1ServicePort): Endpoint[];
}

export function selects({ metadata, spec }: Service, pod: Pod): boolean {
  if (metadata.namespace !== pod.metadata.namespace) return false;
  const labels = Object.entries(spec.selector ?? {});
  return labels.length > 0 && labels.every(([label, value]) => pod.metadata.labels?.[label] === value);
}

/**
 * Finds endpoints by the Service's selector. This is for pods on loopback, whose addresses the API server refuses in an
 * EndpointSlice.
 */
export function endpointsOfPods(workers: Workers): Endpoints {
  const ready = (service: Service): PodWorker[] =>
    [...workers.values()].filter((worker) => worker.ready && selects(service, worker.pod));
  return {
    hasAny: (service) => workers.values().some(({ pod }) => selects(service, pod)),
    readyAddresses: (service) => ready(service).map(({ address }) => address),
    backends: (service, { port, targetPort = port }) =>
      ready(service).flatMap(({ pod, address }) => {
        const number = containerPort(pod, targetPort);
        return number ? [{ address, port: number }] : [];
      }),
  };
}

function serviceOf({ metadata }: EndpointSlice): string {
  return keyOf({ namespace: metadata.namespace, name: metadata.labels?.[SERVICE_NAME_LABEL] ?? "" });
}

function addressesIn({ endpoints }: EndpointSlice, condition: "ready" | "serving"): string[] {
  return (endpoints ?? []).flatMap(({ addresses, conditions }) => (conditions?.[condition] === false ? [] : addresses));
}

/**
 * Finds endpoints in EndpointSlices, as kube-proxy does. `onChange` gets the key of a Service whose slices have
 * changed.
 */
export function endpointsOfSlices(context: Context, onChange: (key: string) => void): Endpoints {
  const byService = new Map<string, Map<string, EndpointSlice>>();
  const serviceBySlice = new Map<string, string>();
  mirror<EndpointSlice>(context, ENDPOINT_SLICES, (key, slice) => {
    const former = serviceBySlice.get(key);
    if (former) {
      serviceBySlice.delete(key);
      byService.get(former)?.delete(key);
    }
    const service = slice && serviceOf(slice);
    if (slice && service) {
      serviceBySlice.set(key, service);
      byService.set(service, (byService.get(service) ?? new Map()).set(key, slice));
    }
    for (const changed of new Set([former, service])) if (changed) onChange(changed);
  });
  const slicesOf = ({ metadata }: Service): EndpointSlice[] => [...(byService.get(keyOf(metadata))?.values() ?? [])];
  const endpointsWith = (service: Service, name: string, condition: "ready" | "serving"): Endpoint[] =>
    slicesOf(service).flatMap((slice) => {
      const port = slice.ports?.find((candidate) => (candidate.name ?? "") === name)?.port;
      return port ? addressesIn(slice, condition).map((address) => ({ address, port })) : [];
    });
  return {
    hasAny: (service) => slicesOf(service).some(({ endpoints }) => endpoints?.length),
    readyAddresses: (service) => slicesOf(service).flatMap((slice) => addressesIn(slice, "ready")),
    backends(service, { name = "" }): Endpoint[] {
      const ready = endpointsWith(service, name, "ready");
      // Pods that are stopping get connections only while no other is ready.
      return ready.length > 0 ? ready : endpointsWith(service, name, "serving");
    },
  };
}
