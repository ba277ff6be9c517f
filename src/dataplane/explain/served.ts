import { namesCovering } from "../../api/domain.ts";
import { DEFAULT_ENTRY_POINT } from "../../api/entry-point.ts";
import { allEntryPoints } from "../../api/settings/entry-points.ts";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import type { VirtualHost } from "../../model/virtual-host.ts";
import { ownerOf, type ResolveContext } from "../../sources/hosts/claims.ts";
import { defaultSiteAt } from "../../sources/hosts/default-site.ts";
import type { Resolution } from "../../sources/hosts/resolve.ts";
import type { Step } from "../caddy/gates/gate-kind.ts";
import { planHost } from "../plan/host.ts";

export interface Served extends Resolution {
  key: string;
  site: VirtualHost;
}

/** The host that answers for a name at an entry point. Without one, a host at any entry point will do. */
export function servedAt(domain: string, entryPoint: string | undefined, context: ResolveContext): Served | undefined {
  for (const name of [...namesCovering(domain), defaultSiteAt(entryPoint ?? DEFAULT_ENTRY_POINT)]) {
    const key = ownerOf(name, context)?.host;
    const resolution = key ? planHost(key, context)?.resolution : undefined;
    const isHere = resolution?.entryPoints?.some((one) => one === (entryPoint ?? one));
    if (key && resolution?.site && isHere) return { ...resolution, key, site: resolution.site };
  }
  return undefined;
}

/** A question that names no entry point must not pass a host off as one that the default address has. */
export function entryPointSteps({ entryPoints = [] }: Served, asked: string | undefined): Step[] {
  if (asked) return [{ gate: "EntryPoint", outcome: "Pass", detail: `the host is served at ${asked}` }];
  if (entryPoints.includes(DEFAULT_ENTRY_POINT)) return [];
  const detail = `the host exists only for clients that reach ${entryPoints.join(" or ")}`;
  return [{ gate: "EntryPoint", outcome: "Depends", detail }];
}

export function checkedEntryPoint(typed: string | undefined, settings: RoutingSettings): string | undefined {
  const names = allEntryPoints(settings).map(({ name }) => name);
  if (typed === undefined || names.includes(typed)) return typed;
  throw new Error(`--entry-point: the install has no entry point "${typed}"; it has ${names.join(", ")}`);
}
