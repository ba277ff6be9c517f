import { type Finding, warning } from "./finding.ts";
import { mixesProtocols, type Service } from "./objects.ts";
import { valuesOf } from "./service-values.ts";

const PREFIX = "service.beta.kubernetes.io/aws-load-balancer-";

function annotation({ metadata }: Service, suffix: string): string {
  return metadata.annotations[PREFIX + suffix] ?? "";
}

function annotate(service: Service, suffix: string, value: string): string {
  return `Add ${PREFIX}${suffix}: ${value} to ${valuesOf(service)}.service.annotations`;
}

/** Whether the AWS Load Balancer Controller serves it, rather than the cloud provider's own controller. */
function hasLoadBalancerController(service: Service): boolean {
  return (
    service.spec.loadBalancerClass === "service.k8s.aws/nlb" ||
    ["external", "nlb-ip"].includes(annotation(service, "type"))
  );
}

/** The AWS Load Balancer Controller reports neither of these. Each is a warning, since its flags can change the default. */
export function awsFindings(service: Service): Finding[] {
  if (!hasLoadBalancerController(service)) return [];
  const { name } = service.metadata;
  const findings: Finding[] = [];
  if (!annotation(service, "scheme") && !annotation(service, "internal"))
    findings.push(
      warning(
        `The Service ${name} names no scheme, so by default AWS makes its load balancer internal`,
        `${annotate(service, "scheme", "internet-facing")}, or internal if that is meant`,
      ),
    );
  if (mixesProtocols(service) && annotation(service, "enable-tcp-udp-listener") !== "true")
    findings.push(
      warning(
        `The Service ${name} has TCP and UDP on one port, and by default AWS listens only for the first`,
        `${annotate(service, "enable-tcp-udp-listener", '"true"')}, or set ${valuesOf(service)}.http3 to false`,
      ),
    );
  return findings;
}

/** Finds the load balancers that hide clients' addresses even with `externalTrafficPolicy: Local`. */
export function awsAddressFindings(service: Service): Finding[] {
  const attributes = annotation(service, "target-group-attributes");
  if (annotation(service, "proxy-protocol") === "*" || attributes.includes("proxy_protocol_v2.enabled=true")) return [];
  const problem = (what: string): string =>
    `The Service ${service.metadata.name} has ${what}, which hides clients' addresses, and AccessLists depend on them`;
  if (hasLoadBalancerController(service)) {
    const targetsPods = annotation(service, "nlb-target-type") === "ip" || annotation(service, "type") === "nlb-ip";
    if (!targetsPods || attributes.includes("preserve_client_ip.enabled=true")) return [];
    return [
      warning(
        problem("a load balancer with IP targets"),
        annotate(service, "target-group-attributes", "preserve_client_ip.enabled=true"),
      ),
    ];
  }
  const isOnAws = service.status.loadBalancer.ingress.some(({ hostname }) => hostname?.endsWith(".elb.amazonaws.com"));
  if (!isOnAws || service.spec.loadBalancerClass || annotation(service, "type")) return [];
  return [warning(problem("a Classic Load Balancer"), "Use a Network Load Balancer; see docs/install.md#eks")];
}
