import { type Finding, fault } from "./finding.ts";
import { type Cause, type Pod, withCause } from "./objects.ts";

const PULL_FAILURES = ["ErrImagePull", "ImagePullBackOff", "ErrImageNeverPull", "InvalidImageName"];

/** Why a pod is not ready, as far as its status says, or undefined if it is ready. */
export function whyNotReady({ status }: Pod): Cause | undefined {
  if (status.conditions.some((each) => each.type === "Ready" && each.status === "True")) return undefined;
  const unmet = status.conditions.filter((each) => each.status === "False");
  const causes = [...status.containerStatuses.map(({ state }) => state.waiting), ...unmet];
  return causes.find((cause) => cause?.reason) ?? { reason: "", message: "" };
}

export function lacksHostPorts({ reason, message }: Cause): boolean {
  return reason === "Unschedulable" && message.includes("didn't have free ports");
}

/** `component` is the prefix of the pod's chart values. */
export function podFindings(pod: Pod, component: string): Finding[] {
  const cause = whyNotReady(pod);
  if (!cause) return [];
  const problem = `Pod ${pod.metadata.name} is not ready`;
  if (
    pod.status.containerStatuses.some(
      ({ state, lastState }) => !state.running && lastState.terminated?.reason === "OOMKilled",
    )
  )
    return [
      fault(
        withCause(`${problem}, and was killed for lack of memory`, cause),
        `Raise the memory in ${component}.resources`,
      ),
    ];
  return [fault(withCause(problem, cause), fixOf(pod, component, cause))];
}

function fixOf({ metadata: { namespace, name } }: Pod, component: string, cause: Cause): string {
  const describe = `kubectl -n ${namespace} describe pod ${name}`;
  if (PULL_FAILURES.includes(cause.reason))
    return "Push the image where the nodes can pull it, and check image.repository, image.tag and image.digest. For a private registry, give the nodes access or set image.pullSecrets";
  if (lacksHostPorts(cause))
    return "Free the ports of proxy.hostPorts on the nodes (on k3s, Traefik holds 80 and 443), or choose others. Each proxy needs a node of its own: lower proxy.replicas, or set proxy.kind to DaemonSet";
  if (cause.reason === "Unschedulable")
    return `Add a node that fits, or change ${component}.resources, .nodeSelector, .tolerations or .affinity`;
  if (cause.reason === "CrashLoopBackOff") return `${describe}, and read its log with --previous`;
  if (cause.reason === "ContainerCreating" && component === "proxy")
    return `A proxy waits for a Secret that the operator makes, so see that an operator runs. If one does, ${describe}`;
  return `${describe}, and read its log`;
}
