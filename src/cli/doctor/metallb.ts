import type { ResourceType } from "../../api/object.ts";
import { type Examination, listIfServed } from "./examination.ts";
import { type Finding, fault, warning } from "./finding.ts";
import type { Service } from "./objects.ts";

function metalLbType(kind: string): ResourceType {
  return { apiVersion: "metallb.io/v1beta1", kind, plural: `${kind.toLowerCase()}s`, namespaced: true };
}

/** MetalLB marks a Service that it has given an address. The second is the annotation of its older releases. */
const ALLOCATED = ["metallb.io/ip-allocated-from-pool", "metallb.universe.tf/ip-allocated-from-pool"];

/** For a Service without an address, whose Events may have expired. It gives undefined where there is no MetalLB. */
export async function examinePools(
  { client, ifPermitted }: Examination,
  service: Service,
): Promise<Finding | undefined> {
  const pools = await ifPermitted(listIfServed(client, metalLbType("IPAddressPool")));
  if (!pools) return undefined;
  const problem = `The Service ${service.metadata.name} has no address`;
  if (pools.length === 0)
    return fault(
      `${problem}, and MetalLB has no IPAddressPool`,
      "Create an IPAddressPool and an L2Advertisement in MetalLB's namespace; see docs/install.md#metallb",
    );
  return fault(
    `${problem}, though MetalLB has an IPAddressPool`,
    "See that a pool has a free address, that MetalLB's controller runs, and that it serves the Service's loadBalancerClass if there is one",
  );
}

/** For a Service with an address. This is a warning, since a network plugin may announce what MetalLB allocates. */
export async function examineAdvertisements(
  { client, ifPermitted }: Examination,
  { metadata }: Service,
): Promise<Finding[]> {
  if (!ALLOCATED.some((annotation) => annotation in metadata.annotations)) return [];
  for (const kind of ["L2Advertisement", "BGPAdvertisement"]) {
    const advertisements = await ifPermitted(listIfServed(client, metalLbType(kind)));
    if (advertisements?.length !== 0) return [];
  }
  return [
    warning(
      `MetalLB has given the Service ${metadata.name} an address, but does not announce it`,
      "Create an L2Advertisement or a BGPAdvertisement in MetalLB's namespace; see docs/install.md#metallb",
    ),
  ];
}
