import { namesCovering } from "../../api/domain.ts";
import type { ProxyHost } from "../../api/proxy-host.ts";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import { awaiting, type Fault } from "../../api/status.ts";
import { upstreamsOf } from "../../api/upstream.ts";
import { heaviest, mainBackend } from "../../model/forward.ts";
import { inMatchOrder } from "../../model/match.ts";
import { ruleAt } from "../../model/request-path.ts";
import type { View } from "../../platform/store/view.ts";
import { isSwitchedOff } from "../rules/copies.ts";
import { matchOf } from "../rules/match.ts";
import { noFindings } from "../rules/source.ts";
import { resolveLocations } from "./locations.ts";
import { HOSTS_BY_DOMAIN } from "./source.ts";

/** The host that serves a name, by its status. */
export function hostServing(name: string, view: View): ProxyHost | undefined {
  const serves = (host: ProxyHost, domain: string): boolean =>
    !isSwitchedOff(host) && Boolean(host.status?.domains?.includes(domain));
  return namesCovering(name).flatMap((domain) =>
    view.find(HOSTS_BY_DOMAIN, domain).filter((host) => serves(host, domain)),
  )[0];
}

/** The address that a host sends most requests for a path to, or why it sends them nowhere. Undefined for a redirect. */
export function upstreamAt(
  host: ProxyHost,
  path: string,
  view: View,
  settings: RoutingSettings,
): { host: string; port: number } | Fault | undefined {
  const findings = noFindings();
  const rule = ruleAt(resolveLocations(host, { host: host.metadata, view, settings, findings }), path);
  if (!rule) return awaiting("NoRoute", `no location covers ${path}`);
  const { action, gates } = rule;
  if (action.type === "Unavailable" || gates.some(({ type }) => type === "Closed")) {
    return findings.unresolved[0] ?? findings.invalid[0];
  }
  const destination = action.type === "Forward" ? mainBackend(action)?.destination : undefined;
  return destination && "port" in destination ? destination : undefined;
}

/** A short name for the machine or Service behind a path. Of several, it is the one with the greatest weight. */
export function upstreamNameAt({ metadata, spec }: ProxyHost, path: string): string | undefined {
  const rules = spec.locations.map((location, n) => ({
    match: matchOf(location, n),
    upstreams: upstreamsOf(location),
  }));
  const upstream = heaviest(ruleAt(inMatchOrder(rules), path)?.upstreams ?? []) ?? heaviest(upstreamsOf(spec));
  return upstream?.service ? `${upstream.service}.${metadata.namespace}` : URL.parse(upstream?.url ?? "")?.hostname;
}
