import { unresolvedWarnings } from "./events.ts";
import { type Finding, fault } from "./finding.ts";
import type { KubeEvent, Workload } from "./objects.ts";

/** OpenShift lists every SCC that the pod may not use, which buries the one that refused it. */
const UNUSABLE_SCC = /provider "[^"]*": Forbidden: not usable by user or serviceaccount(, )?/g;

/** A DaemonSet has no condition for pods that are refused, so its Events are needed while it lacks some. */
export function needsEvents({ kind, status }: Workload, podCount: number): boolean {
  return kind === "DaemonSet" && (podCount === 0 || status.updatedNumberScheduled < status.desiredNumberScheduled);
}

/** Finds that the API server refuses a workload's new pods, even while its old ones still run. */
export function refusalFindings(workload: Workload, component: string, events: KubeEvent[]): Finding[] {
  const { kind, metadata, status } = workload;
  const failures = status.conditions.filter((each) => each.type === "ReplicaFailure" && each.status === "True");
  const refusal = [...failures, ...unresolvedWarnings(events, ["SuccessfulCreate"])].find(
    ({ reason }) => reason === "FailedCreate",
  );
  if (!refusal) return [];
  const message = refusal.message.replace(UNUSABLE_SCC, "");
  const [cause, fix] = diagnose(message, metadata.namespace, component);
  return [fault(`${cause} the pods of ${kind} ${metadata.name}: ${message}`, fix)];
}

function diagnose(message: string, namespace: string, component: string): [cause: string, fix: string] {
  const contexts = `${component}.podSecurityContext and ${component}.securityContext`;
  if (message.includes("unable to validate against any security context constraint")) {
    const fixes: string[] = [];
    if (message.includes("runAsUser"))
      fixes.push(
        `Set runAsUser and runAsGroup to null in ${component}.podSecurityContext, so that OpenShift chooses them`,
      );
    if (message.includes("hostPort"))
      fixes.push("Remove proxy.hostPorts, or let the pods use an SCC that allows host ports");
    return [
      "OpenShift's security context constraints refuse",
      fixes.join(". ") || `Take what it names out of ${contexts}, or let the pods use an SCC that allows it`,
    ];
  }
  if (message.includes("violates PodSecurity")) {
    const label = `kubectl label --overwrite namespace ${namespace} pod-security.kubernetes.io/enforce=privileged`;
    const fix = message.includes("hostPort")
      ? `Remove proxy.hostPorts, or allow them with ${label}`
      : `Take what it names out of ${contexts}, or out of ${component}.volumes`;
    return ["Pod Security admission refuses", fix];
  }
  if (/(exceeded|failed) quota/.test(message))
    return [
      "A ResourceQuota refuses",
      `Set ${component}.resources to fit kubectl -n ${namespace} describe resourcequota, or raise the quota`,
    ];
  return [
    "The API server refuses",
    "Change the chart's values to meet the rule that it names, or exempt the namespace from that rule",
  ];
}

/** Explains a component without pods. `workloads` is undefined if the user may not read them. */
export function absenceFinding(
  namespace: string,
  name: string,
  component: string,
  workloads: Workload[] | undefined,
): Finding {
  const problem = `There is no ${component} pod`;
  const describe = `kubectl -n ${namespace} describe`;
  if (!workloads) return fault(problem, `${describe} deployment,daemonset ${name}`);
  const [workload] = workloads;
  if (!workload) return fault(`${problem}, and no Deployment or DaemonSet ${name}`, "Install the chart again");
  const { kind, spec, status } = workload;
  if (spec.replicas === 0)
    return fault(`${problem}: the Deployment ${name} is scaled to zero`, `Set ${component}.replicas to 1 or more`);
  if (kind === "DaemonSet" && status.observedGeneration && status.desiredNumberScheduled === 0)
    return fault(
      `${problem}: the DaemonSet ${name} fits no node`,
      `Label a node for it, or change ${component}.nodeSelector, .tolerations or .affinity`,
    );
  return fault(problem, `${describe} ${kind.toLowerCase()} ${name}`);
}
