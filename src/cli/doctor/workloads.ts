import { DAEMON_SETS, DEPLOYMENTS, PODS } from "../../platform/kube/builtin.ts";
import { eventsOf } from "./events.ts";
import type { Examination } from "./examination.ts";
import type { Finding } from "./finding.ts";
import { podSchema, type Workload, workloadSchema } from "./objects.ts";
import { podFindings } from "./pods.ts";
import { absenceFinding, needsEvents, refusalFindings } from "./rollout.ts";

export async function examineWorkloads(examination: Examination): Promise<Finding[]> {
  return (await Promise.all(["operator", "proxy"].map((component) => examineComponent(examination, component)))).flat();
}

async function examineComponent(examination: Examination, component: string): Promise<Finding[]> {
  const { client, install, ifPermitted } = examination;
  const { namespace, config } = install;
  const name = `${install.name}-${component}`;
  const labelSelector = config.proxy.selector.replace("component=proxy", `component=${component}`);
  const listed = (await client.list(PODS, { namespace, labelSelector })).map((pod) => podSchema.parse(pod));
  const pods = listed.filter(({ metadata }) => !metadata.deletionTimestamp);
  const workloads = await ifPermitted(workloadsNamed(examination, name));
  const findings: Finding[] = [];
  for (const workload of workloads ?? []) {
    const events = needsEvents(workload, pods.length) ? await eventsOf(examination, workload.metadata.uid) : [];
    findings.push(...refusalFindings(workload, component, events ?? []));
  }
  if (pods.length === 0 && findings.length === 0) return [absenceFinding(namespace, name, component, workloads)];
  return [...findings, ...pods.flatMap((pod) => podFindings(pod, component))];
}

/** There are two after a change of kind that was applied without pruning. */
async function workloadsNamed({ client, install }: Examination, name: string): Promise<Workload[]> {
  const workloads: Workload[] = [];
  for (const type of [DEPLOYMENTS, DAEMON_SETS]) {
    const found = await client.get(type, { namespace: install.namespace, name });
    if (found) workloads.push(workloadSchema.parse(found));
  }
  return workloads;
}
