import { balancerAddresses, type HasLoadBalancer, type Secret, type Service } from "../../api/core.ts";
import { GROUP } from "../../api/kind.ts";
import type { KubeObject, Metadata } from "../../api/object.ts";
import { internAll } from "./interned.ts";

/** Drops managed fields and other tools' annotations; kubectl's last-applied one repeats a Secret's data. */
export function slimMetadata(metadata: Metadata, foreignAnnotations: string[] = []): Metadata {
  const { managedFields, annotations, ...rest } = metadata as Metadata & { managedFields?: unknown };
  const ours = Object.entries(annotations ?? {}).filter(
    ([name]) => name.startsWith(`${GROUP}/`) || foreignAnnotations.includes(name),
  );
  return internAll(ours.length > 0 ? { ...rest, annotations: Object.fromEntries(ours) } : rest);
}

export function slimNamespace({ metadata }: KubeObject): KubeObject {
  return { metadata: slimMetadata(metadata) };
}

export function slimService({ metadata, spec, status }: Service & HasLoadBalancer): Service {
  const { name, namespace, uid, creationTimestamp, annotations } = slimMetadata(metadata);
  const { type, clusterIP, externalName, ports, ipFamilies, sessionAffinity, internalTrafficPolicy } = spec;
  const slimSpec: Service["spec"] = { type, clusterIP, externalName, ports };
  // Nearly every Service has the defaults, which would only cost memory.
  if (ipFamilies?.[0] === "IPv6") slimSpec.ipFamilies = ipFamilies;
  if (sessionAffinity === "ClientIP") slimSpec.sessionAffinity = sessionAffinity;
  if (internalTrafficPolicy === "Local") slimSpec.internalTrafficPolicy = internalTrafficPolicy;
  const addresses = balancerAddresses({ status });
  // Only a Service with annotations of ours can come to own a host.
  return {
    metadata: { name, namespace, ...(annotations && { uid, creationTimestamp, annotations }) },
    spec: slimSpec,
    addresses,
  };
}

export function slimSecret({ metadata, type, data }: Secret): Secret {
  return { metadata: slimMetadata(metadata), ...internAll({ type, data }) };
}
