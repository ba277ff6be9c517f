import { SERVICES } from "../../api/core.ts";
import { nameOf } from "../../api/object.ts";
import {
  CLUSTER_ROLES,
  type ClusterRole,
  describeOverlaps,
  operatorServiceOf,
  RELEASE_ROLES,
  releaseOf,
  watches,
} from "../../platform/kube/releases.ts";
import type { Examination } from "./examination.ts";
import { type Finding, warning } from "./finding.ts";

/** Other releases that watch the same namespaces, of which only one serves each. */
export async function examineReleases({ client, install, ifPermitted }: Examination): Promise<Finding[]> {
  const roles = await ifPermitted(client.list<ClusterRole>(CLUSTER_ROLES, RELEASE_ROLES));
  const all = (roles ?? []).flatMap((role) => releaseOf(role) ?? []);
  const own = all.find(({ metadata }) => metadata.name === `${install.name}-operator`);
  if (!own || all.length === 1) return [];
  const others = all.filter((release) => release !== own);
  const services = await ifPermitted(
    Promise.all(others.map((other) => client.get(SERVICES, nameOf(operatorServiceOf(other))))),
  );
  // The ClusterRole of a release that has gone does no harm, unless this operator cannot see that it has.
  const counted = others.filter((other, index) => services?.[index] || !watches(own, other.namespace));
  return describeOverlaps(own, counted.concat(own)).map(({ problem, fix }) => warning(problem, fix));
}
