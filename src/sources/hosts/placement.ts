import { SERVICES } from "../../api/core.ts";
import { DEFAULT_SITE } from "../../api/domain.ts";
import { entryPointsIn } from "../../api/entry-point.ts";
import { keyOf, nameOf } from "../../api/object.ts";
import { allEntryPoints, type EntryPoint, entryPointsNamed } from "../../api/settings/entry-points.ts";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import { awaiting, type Fault, stalled } from "../../api/status.ts";
import type { View } from "../../platform/store/view.ts";
import type { HostRequest } from "../rules/source.ts";
import { grantDomains, ownerOf, type ResolveContext } from "./claims.ts";
import { defaultSiteAt, mayHaveDefaultSite } from "./default-site.ts";

/** Where a host is served: each of these domains, at each of these entry points. */
interface Placement {
  domains: string[];
  entryPoints: EntryPoint[];
  invalid: Fault[];
  unresolved: Fault[];
}

/** A host whose entry points are all missing keeps its domains, and is served nowhere. */
export function placeHost(key: string, request: HostRequest, context: ResolveContext): Placement {
  const entryPoints = entryPointsNamed(entryPointsIn(request), context.settings);
  const unresolved = missingEntryPoints(request, context.settings);
  if (request.domains.some(({ typed }) => typed === DEFAULT_SITE)) {
    return { ...placeDefaultSite(key, entryPoints, context), unresolved };
  }
  const { domains, faults } = grantDomains(key, request, context);
  return { domains, entryPoints, invalid: faults, unresolved };
}

function missingEntryPoints({ entryPoints = [] }: HostRequest, settings: RoutingSettings): Fault[] {
  const known = allEntryPoints(settings).map(({ name }) => name);
  return entryPoints.flatMap((name, position) => {
    if (known.includes(name)) return [];
    const fix = `name one of ${known.join(", ")}, or add it to entryPoints in the chart's values`;
    return awaiting("EntryPointNotFound", `spec.entryPoints[${position}]: there is no entry point "${name}"; ${fix}`);
  });
}

function placeDefaultSite(key: string, wanted: EntryPoint[], context: ResolveContext): Omit<Placement, "unresolved"> {
  if (!mayHaveDefaultSite(nameOf(key).namespace, context.settings)) {
    const trusted = "the release's namespace, or one in the chart's security.policyNamespaces";
    const fault = stalled("DomainNotAllowed", `spec.domains[0]: a default site must be in ${trusted}`);
    return { domains: [], entryPoints: [], invalid: [fault] };
  }
  const invalid: Fault[] = [];
  const entryPoints = wanted.filter(({ name }) => {
    const owner = ownerOf(defaultSiteAt(name), context);
    if (!owner || owner.host === key) return true;
    const holder = `the default site of the entry point ${name} is ProxyHost ${keyOf(owner.object.metadata)}`;
    invalid.push(stalled("DomainConflict", `spec.domains[0]: ${holder}; remove one of the two from it`));
    return false;
  });
  return { domains: entryPoints.length > 0 ? [DEFAULT_SITE] : [], entryPoints, invalid };
}

/** The addresses of each entry point's load balancer, or its cluster IP while it has none. */
export function addressesOf(entryPoints: readonly EntryPoint[], view: View): string[] | undefined {
  const addresses = entryPoints.flatMap((entryPoint) => {
    const service = entryPoint.service ? view.get(SERVICES, entryPoint.service) : undefined;
    return service?.addresses?.length ? service.addresses : service?.spec.clusterIP || [];
  });
  return addresses.length > 0 ? [...new Set(addresses)] : undefined;
}
