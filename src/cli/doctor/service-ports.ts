import { hash } from "node:crypto";
import { ENTRY_POINT_LABEL } from "../../api/entry-point.ts";
import { type Finding, fault } from "./finding.ts";
import type { Service } from "./objects.ts";

const SCHEMES = ["http", "https"] as const;
const CONTAINER_PORTS = { http: 8080, https: 8443 };

type Scheme = (typeof SCHEMES)[number];

/** The ways to name the pods' port for a scheme, the best first. The names are those of the chart's _entry-points.tpl. */
function targetsOf(scheme: Scheme, entryPoint: string | undefined): unknown[] {
  if (!entryPoint) return [scheme, CONTAINER_PORTS[scheme]];
  return [`${scheme}-${entryPoint.length <= 9 ? entryPoint : hash("sha256", entryPoint).slice(0, 9)}`];
}

/**
 * A client-side apply merges a Service's ports by number alone, so adding or removing UDP 443 can take TCP 443 with it.
 * The fix is a JSON patch, which goes by position. `numbers` are the ports that the chart's values ask for.
 */
export function portFindings({ metadata, spec }: Service, numbers: Record<Scheme, number>): Finding[] {
  return SCHEMES.flatMap((scheme) => {
    const targets = targetsOf(scheme, metadata.labels[ENTRY_POINT_LABEL]);
    if (spec.ports.some(({ protocol, targetPort }) => protocol === "TCP" && targets.includes(targetPort))) return [];
    const value = { name: scheme, port: numbers[scheme], targetPort: targets[0], protocol: "TCP" };
    const index = spec.ports.findIndex(
      ({ name, port, protocol }) => name === scheme || (port === value.port && protocol === "TCP"),
    );
    const step = index < 0 ? { op: "add", path: "/spec/ports/-" } : { op: "replace", path: `/spec/ports/${index}` };
    const patch = JSON.stringify([{ ...step, value }]);
    const fix = `kubectl -n ${metadata.namespace} patch service ${metadata.name} --type=json -p '${patch}'`;
    return [fault(`The Service ${metadata.name} has no TCP port for ${scheme.toUpperCase()}`, fix)];
  });
}
