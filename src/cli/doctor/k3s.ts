import { PODS } from "../../platform/kube/builtin.ts";
import type { Examination } from "./examination.ts";
import { type Finding, fault } from "./finding.ts";
import { type Pod, podSchema, type Service, withCause } from "./objects.ts";
import { lacksHostPorts, whyNotReady } from "./pods.ts";
import { valuesOf } from "./service-values.ts";

const NAME_LABEL = "svccontroller.k3s.cattle.io/svcname";
const NAMESPACE_LABEL = "svccontroller.k3s.cattle.io/svcnamespace";
/** Only this namespace is read, since a tenant can give any labels to a pod in their own. */
const NAMESPACE = "kube-system";

/** Says why ServiceLB has given a Service no address, or gives undefined if ServiceLB runs no pod for it. */
export async function examineServiceLb(
  { client, ifPermitted }: Examination,
  service: Service,
): Promise<Finding | undefined> {
  const listed = await ifPermitted(client.list(PODS, { namespace: NAMESPACE, labelSelector: NAME_LABEL }));
  return serviceLbFinding(service, listed?.map((pod) => podSchema.parse(pod)) ?? []);
}

function serviceOf({ metadata: { labels } }: Pod): string {
  return `${labels[NAMESPACE_LABEL]}/${labels[NAME_LABEL]}`;
}

function holdsPortOf({ spec }: Service, pod: Pod): boolean {
  const held = pod.spec.nodeName ? pod.spec.containers.flatMap(({ ports }) => ports) : [];
  return held.some(({ hostPort, protocol }) =>
    spec.ports.some((each) => each.port === hostPort && each.protocol === protocol),
  );
}

/** `pods` are those that ServiceLB runs for all Services. */
export function serviceLbFinding(service: Service, pods: Pod[]): Finding | undefined {
  const { namespace, name } = service.metadata;
  const own = pods.filter((pod) => serviceOf(pod) === `${namespace}/${name}`);
  const [first] = own;
  if (!first) return undefined;
  const problem = `The Service ${name} has no address, because`;
  const causes = own.map(whyNotReady);
  if (causes.some((cause) => cause && lacksHostPorts(cause))) {
    const holder = pods.find((pod) => !own.includes(pod) && holdsPortOf(service, pod));
    const who = holder ? `the Service ${serviceOf(holder)}` : "another pod";
    const free =
      holder && serviceOf(holder) === "kube-system/traefik"
        ? "Start every k3s server with --disable=traefik"
        : "Free those ports (proxy.hostPorts takes them too)";
    return fault(
      `${problem} ${who} holds the ports that k3s's ServiceLB needs on the nodes`,
      `${free}, or choose other ${valuesOf(service)}.service.ports`,
    );
  }
  if (causes.includes(undefined))
    return fault(
      `${problem} k3s's ServiceLB lists only nodes that run both its own pod and a ready proxy`,
      "See that a proxy is ready on such a node; proxy.kind=DaemonSet runs one on each",
    );
  const describe = `kubectl -n ${NAMESPACE} describe pod ${first.metadata.name}`;
  return fault(withCause(`${problem} no pod of k3s's ServiceLB is ready`, causes[0]), describe);
}
