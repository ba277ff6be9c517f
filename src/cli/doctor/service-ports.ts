import { type Finding, fault } from "./finding.ts";
import type { Service } from "./objects.ts";

const SCHEMES = ["http", "https"] as const;
const CONTAINER_PORTS = { http: 8080, https: 8443 };

/**
 * A client-side apply merges a Service's ports by number alone, so adding or removing UDP 443 can take TCP 443 with it.
 * The fix is a JSON patch, which goes by position. `numbers` are the ports that the chart's values ask for.
 */
export function portFindings({ metadata, spec }: Service, numbers: Record<"http" | "https", number>): Finding[] {
  return SCHEMES.flatMap((scheme) => {
    const targets: unknown[] = [scheme, CONTAINER_PORTS[scheme]];
    if (spec.ports.some(({ protocol, targetPort }) => protocol === "TCP" && targets.includes(targetPort))) return [];
    const value = { name: scheme, port: numbers[scheme], targetPort: scheme, protocol: "TCP" };
    const index = spec.ports.findIndex(
      ({ name, port, protocol }) => name === scheme || (port === value.port && protocol === "TCP"),
    );
    const step = index < 0 ? { op: "add", path: "/spec/ports/-" } : { op: "replace", path: `/spec/ports/${index}` };
    const patch = JSON.stringify([{ ...step, value }]);
    const fix = `kubectl -n ${metadata.namespace} patch service ${metadata.name} --type=json -p '${patch}'`;
    return [fault(`The Service ${metadata.name} has no TCP port for ${scheme.toUpperCase()}`, fix)];
  });
}
