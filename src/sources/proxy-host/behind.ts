import { namesCovering } from "../../api/domain.ts";
import { ruleOf } from "../../api/path-rule.ts";
import type { ProxyHost } from "../../api/proxy-host.ts";
import { awaiting, type Fault } from "../../api/status.ts";
import { routeAt } from "../../model/request-path.ts";
import type { RoutingSettings } from "../../model/site.ts";
import type { View } from "../../platform/store/view.ts";
import { claimantsOf } from "./claims.ts";
import { resolveRoutes } from "./routes.ts";
import { rankOf } from "./spellings.ts";

/** The host that serves a name, by its status. */
export function hostServing(name: string, view: View): ProxyHost | undefined {
  const holders = (domain: string): ProxyHost[] =>
    claimantsOf(domain, view).filter(({ status }) => status?.domains?.includes(domain));
  return namesCovering(name).flatMap(holders)[0];
}

/** The address that a host sends a path to, or why it sends it nowhere. Undefined for a redirect. */
export function upstreamAt(
  host: ProxyHost,
  path: string,
  view: View,
  settings: RoutingSettings,
): { host: string; port: number } | Fault | undefined {
  const { routes, invalid, unresolved } = resolveRoutes({ host, view, settings });
  const { target, guard } = routeAt(routes, path) ?? {};
  if (!target) return awaiting("NoRoute", `no location covers ${path}`);
  if (target.type === "refuse" || guard?.closed) return [...unresolved, ...invalid][0];
  return target.type === "proxy" && "port" in target.backend ? target.backend : undefined;
}

/** A short name for the machine or Service behind a path. */
export function upstreamNameAt({ metadata, spec }: ProxyHost, path: string): string | undefined {
  const rules = spec.locations.map((location) => ({ ...ruleOf(location), upstream: location.upstream }));
  rules.sort((a, b) => rankOf(b) - rankOf(a));
  const upstream = routeAt(rules, path)?.upstream ?? spec.upstream;
  return upstream?.service ? `${upstream.service}.${metadata.namespace}` : URL.parse(upstream?.url ?? "")?.hostname;
}
