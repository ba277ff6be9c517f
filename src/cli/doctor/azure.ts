import { type Finding, warning } from "./finding.ts";
import type { Service } from "./objects.ts";
import { valuesOf } from "./service-values.ts";

const PREFIX = "service.beta.kubernetes.io/";

/**
 * Azure probes a Service's own ports only under the policy Cluster, and over TCP unless it is told otherwise. This is a
 * warning, since a cluster with a shared probe ignores the annotations.
 */
export function azureFindings(service: Service): Finding[] {
  const { metadata, spec } = service;
  if (spec.externalTrafficPolicy !== "Cluster") return [];
  const annotation = (name: string): string | undefined => metadata.annotations[PREFIX + name];
  const probesProxy = spec.ports.some(({ port, protocol }) => {
    if (protocol !== "TCP" || annotation(`port_${port}_health-probe_port`)) return false;
    const probe =
      annotation(`port_${port}_health-probe_protocol`) ?? annotation("azure-load-balancer-health-probe-protocol");
    return /^https?$/i.test(probe?.trim() ?? "");
  });
  if (!probesProxy) return [];
  return [
    warning(
      `Azure probes the Service ${metadata.name} over HTTP, which fails at any path, since the probe names no host that the proxy serves`,
      `Take the health-probe protocol out of ${valuesOf(service)}.service.annotations, or set ${valuesOf(service)}.service.externalTrafficPolicy to Local`,
    ),
  ];
}
