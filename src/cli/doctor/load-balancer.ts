import { unresolvedWarnings } from "./events.ts";
import { type Finding, fault, warning } from "./finding.ts";
import { type Cause, hasAddress, type KubeEvent, mixesProtocols, type Service, withCause } from "./objects.ts";
import { valuesOf } from "./service-values.ts";

/** The reasons of the Events of the cloud providers, the AWS Load Balancer Controller, ingress-gce and MetalLB. */
const SUCCESSES = ["EnsuredLoadBalancer", "SuccessfullyReconciled", "SyncLoadBalancerSuccessful", "IPAllocated"];
const FAILURES = [
  "SyncLoadBalancerFailed",
  "LoadBalancerMixedProtocolNotSupported",
  "FailedBuildModel",
  "FailedDeployModel",
  "SyncExternalLoadBalancerFailed",
  "AllocationFailed",
];
/** The reasons of Events that a Service gets whatever becomes of its load balancer. */
const UNRELATED = /Endpoint|TopologyAware|deprecatedAnnotation/;
const MIXED = /mixed protocol is not supported|multiple protocols are not supported/;

/**
 * The failure that the load balancer's controller has reported, if any. While the Service has an address this is only a
 * warning, since a report can outlive its fault.
 */
export function reportedFailure(service: Service, events: KubeEvent[]): Finding | undefined {
  const cause = causeOf(service, events);
  if (!cause) return undefined;
  const { name } = service.metadata;
  const [why, fix] = diagnose(cause, valuesOf(service));
  return hasAddress(service)
    ? warning(withCause(`The load balancer of the Service ${name} is not up to date, because ${why}`, cause), fix)
    : fault(withCause(`The Service ${name} has no address, because ${why}`, cause), fix);
}

function causeOf(service: Service, events: KubeEvent[]): Cause | undefined {
  const warnings = unresolvedWarnings(events, SUCCESSES).filter(({ reason }) => !UNRELATED.test(reason));
  const unmet = service.status.conditions.filter(
    ({ type, status }) => status === (type.endsWith("Error") ? "True" : "False"),
  );
  // Google's controller leaves its condition in place after the UDP port has gone.
  const causes = [...warnings, ...unmet].filter(({ message }) => mixesProtocols(service) || !MIXED.test(message));
  return causes.find(({ reason }) => FAILURES.includes(reason)) ?? (hasAddress(service) ? undefined : causes[0]);
}

function diagnose({ reason, message }: Cause, values: string): [why: string, fix: string] {
  if (MIXED.test(message)) return ["its load balancer cannot mix TCP and UDP", `Set ${values}.http3 to false`];
  if (/could not find any suitable subnets|unable to resolve at least one subnet/.test(message))
    return [
      "AWS finds no subnet for it",
      "Tag the public subnets kubernetes.io/role/elb=1, or the private ones kubernetes.io/role/internal-elb=1 for an internal load balancer",
    ];
  if (reason === "AllocationFailed")
    return [
      "MetalLB has no address for it",
      "Create an IPAddressPool with a free address. If the Service asks for an address or a pool, see that it exists and is free",
    ];
  return [
    "its controller reports a failure",
    `Correct what it names, in the values under ${values}.service or in the cloud account's quotas and permissions`,
  ];
}

/** For a Service without an address, of which no failure is known. `events` is undefined if they may not be read. */
export function unexplainedWait(service: Service, events: KubeEvent[] | undefined): Finding {
  const { metadata, spec } = service;
  const problem = `The Service ${metadata.name} has no address`;
  const values = valuesOf(service);
  const onHosts = values === "proxy" ? ", or to ClusterIP with proxy.hostPorts" : "";
  const install = `Install a load balancer such as MetalLB, or set ${values}.service.type to NodePort${onHosts}`;
  // Events expire, but the clouds' controllers also put a finalizer on each Service that they take up.
  const hasFinalizer = metadata.finalizers.some((finalizer) => /load-?balancer|aws|gke/.test(finalizer));
  if (hasFinalizer || events?.some(({ reason }) => reason === "EnsuringLoadBalancer")) {
    const wait = `Wait a few minutes, then kubectl -n ${metadata.namespace} describe service ${metadata.name}`;
    const mixed = `. Some load balancers cannot mix TCP and UDP; for those, set ${values}.http3 to false`;
    return fault(`${problem} yet, though a controller has taken it up`, mixesProtocols(service) ? wait + mixed : wait);
  }
  if (!events) return fault(problem, install);
  if (spec.loadBalancerClass)
    return fault(
      `${problem}, and no controller has answered for its class ${spec.loadBalancerClass}`,
      `Install the controller of that class, or delete the Service and upgrade with another ${values}.service.loadBalancerClass`,
    );
  return fault(`${problem}, and no load balancer controller has answered`, install);
}
