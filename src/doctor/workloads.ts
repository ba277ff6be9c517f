import { z } from "zod";
import { LEASES, PODS, SERVICES } from "../kube/builtin.ts";
import type { KubeClient } from "../kube/client.ts";
import type { FoundInstall } from "../kube/find-install.ts";
import { type Finding, fault, warning } from "./finding.ts";

const cause = z.object({ reason: z.string().optional(), message: z.string().optional() });
const pod = z.object({
  metadata: z.object({ name: z.string(), deletionTimestamp: z.string().optional() }),
  status: z.object({
    conditions: z.array(cause.extend({ type: z.string(), status: z.string() })).default([]),
    containerStatuses: z.array(z.object({ state: z.object({ waiting: cause.optional() }) })).default([]),
  }),
});
const lease = z.object({ spec: z.object({ holderIdentity: z.string().min(1), renewTime: z.string() }) });
const service = z.object({
  spec: z.object({ type: z.string(), externalTrafficPolicy: z.string().optional() }),
  status: z.object({ loadBalancer: z.object({ ingress: z.array(z.unknown()).default([]) }).prefault({}) }),
});

/** On top of the Lease's length, since this machine's clock may differ from the cluster's. */
const CLOCK_MARGIN_MS = 45_000;

export async function examinePods(client: KubeClient, { namespace, config }: FoundInstall): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const component of ["operator", "proxy"]) {
    const labelSelector = config.proxy.selector.replace("component=proxy", `component=${component}`);
    const listed = z.array(pod).parse(await client.list(PODS, { namespace, labelSelector }));
    const pods = listed.filter(({ metadata }) => !metadata.deletionTimestamp);
    const describe = `kubectl -n ${namespace} describe`;
    if (pods.length === 0)
      findings.push(fault(`There is no ${component} pod`, `${describe} deployment ${config.name}-${component}`));
    for (const { metadata, status } of pods) {
      if (status.conditions.some((each) => each.type === "Ready" && each.status === "True")) continue;
      const unmet = status.conditions.filter((each) => each.status === "False");
      const why = [...status.containerStatuses.map(({ state }) => state.waiting), ...unmet].find((it) => it?.reason);
      const problem = [`Pod ${metadata.name} is not ready`, why?.reason, why?.message].filter(Boolean).join(": ");
      findings.push(fault(problem, `${describe} pod ${metadata.name}, and read its log`));
    }
  }
  return findings;
}

export async function examineLease(client: KubeClient, { namespace, name, config }: FoundInstall): Promise<Finding[]> {
  const { data } = lease.safeParse(await client.get(LEASES, { namespace, name }));
  if (data && Date.now() - Date.parse(data.spec.renewTime) < config.leaseSeconds * 1_000 + CLOCK_MARGIN_MS) return [];
  const fix = `kubectl -n ${namespace} logs deployment/${name}-operator`;
  return [fault("No operator holds a fresh Lease, so changes are not applied", fix)];
}

export async function examineService(
  client: KubeClient,
  install: FoundInstall,
  addressesMatter: boolean,
): Promise<Finding[]> {
  const name = `${install.name}-proxy`;
  const found = await client.get(SERVICES, { namespace: install.namespace, name });
  if (!found) return [fault(`The Service ${name} is missing`, "Install the chart again")];
  const { spec, status } = service.parse(found);
  const findings: Finding[] = [];
  if (spec.type === "LoadBalancer" && status.loadBalancer.ingress.length === 0) {
    const fix = "Install a load balancer such as MetalLB, or set proxy.service.type to NodePort";
    findings.push(fault(`The Service ${name} has no address`, fix));
  }
  if (addressesMatter && spec.externalTrafficPolicy === "Cluster") {
    const fix = "Set proxy.service.externalTrafficPolicy to Local, unless PROXY protocol or a trusted proxy names them";
    findings.push(warning(`The Service ${name} rewrites clients' addresses, and AccessLists depend on them`, fix));
  }
  return findings;
}
