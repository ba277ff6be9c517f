import { CONFIG_MAPS } from "../../api/config-map.ts";
import { NAMESPACES, SECRETS, SERVICES } from "../../api/core.ts";
import { ENDPOINT_SLICES } from "../../api/endpoint-slice.ts";
import { KINDS } from "../../api/kinds.ts";
import type { ResourceType } from "../../api/object.ts";
import { PODS } from "../../platform/kube/builtin.ts";
import type { Examination } from "./examination.ts";
import { type Finding, fault } from "./finding.ts";

const REVIEWS = "/apis/authorization.k8s.io/v1/subjectaccessreviews";
const INGRESSES = { apiVersion: "networking.k8s.io/v1", plural: "ingresses" };

type Watched = Pick<ResourceType, "apiVersion" | "plural">;

async function mayFollow({ client, install }: Examination, type: Watched, namespace?: string): Promise<boolean> {
  const user = `system:serviceaccount:${install.namespace}:${install.name}-operator`;
  const groups = ["system:authenticated", "system:serviceaccounts", `system:serviceaccounts:${install.namespace}`];
  const group = type.apiVersion.includes("/") ? type.apiVersion.split("/")[0] : "";
  for (const verb of type === SECRETS || type === CONFIG_MAPS ? ["list", "watch", "get"] : ["list", "watch"]) {
    const body = { spec: { user, groups, resourceAttributes: { namespace, group, resource: type.plural, verb } } };
    const { status } = await client.request<{ status: { allowed: boolean } }>("POST", REVIEWS, { body });
    if (!status.allowed) return false;
  }
  return true;
}

/** What the operator watches, by namespace. Undefined stands for the whole cluster. */
function watchedBy({ namespace: home, config }: Examination["install"]): Map<string | undefined, Watched[]> {
  const namespaced: Watched[] = [
    ...KINDS.filter((kind) => kind.namespaced),
    SERVICES,
    ENDPOINT_SLICES,
    SECRETS,
    CONFIG_MAPS,
  ];
  if (config.discovery.ingress) namespaced.push(INGRESSES);
  const watched = new Map<string | undefined, Watched[]>();
  const add = (namespace: string | undefined, types: Watched[]): unknown =>
    watched.set(namespace, [...(watched.get(namespace) ?? []), ...types]);
  add(undefined, [...KINDS.filter((kind) => !kind.namespaced), NAMESPACES]);
  for (const namespace of config.watchNamespaces.length > 0 ? config.watchNamespaces : [undefined])
    add(namespace, namespaced);
  add(home, [PODS]);
  return watched;
}

/** Asks the API server whether the operator may read what it watches. */
export async function examinePermissions(examination: Examination): Promise<Finding[]> {
  const { client, install, ifPermitted } = examination;
  const findings: Finding[] = [];
  for (const [namespace, types] of watchedBy(install)) {
    const allowed = await ifPermitted(Promise.all(types.map((type) => mayFollow(examination, type, namespace))));
    if (!allowed) break;
    const refused = types.filter((_, position) => !allowed[position]).map(({ plural }) => plural);
    if (refused.length === 0) continue;
    const isMissing =
      namespace && (await ifPermitted(client.get(NAMESPACES, { name: namespace }).then((found) => !found)));
    if (isMissing) {
      const fix = "Take it out of the value watchNamespaces, or create it and run helm upgrade";
      findings.push(fault(`The watched namespace ${namespace} does not exist`, fix));
    } else {
      const problem = `The operator may not read ${refused.join(", ")} in ${namespace ? `namespace ${namespace}` : "the cluster"}`;
      findings.push(fault(problem, "Run helm upgrade, which restores the release's roles and their bindings"));
    }
  }
  return findings;
}
