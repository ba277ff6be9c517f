import { DEFAULT_OPTIONS, type HostRule, type VirtualHost } from "../../model/virtual-host.ts";
import { memoize } from "../../runtime/memoize.ts";
import type { RunShared } from "./dependency.ts";
import { renderGates } from "./gates/table.ts";
import { type CaddyRoute, errorPage, varIs } from "./json.ts";
import { responseFilterRoutes } from "./response-filters.ts";
import { hostHeaderRoutes } from "./response-headers.ts";

/** The host's response headers are set for the whole site, unless one of its rules has others. */
const setsHeadersByRule = memoize((rules: readonly HostRule[]): boolean =>
  rules.some(({ overrides }) => overrides?.responseHeaders),
);

export function siteHeaderRoutes(host: VirtualHost): CaddyRoute[] {
  return hostHeaderRoutes(
    setsHeadersByRule(host.rules) ? { ...host, responseHeaders: DEFAULT_OPTIONS.responseHeaders } : host,
  );
}

/** What a request meets between the choice of its rule and the rule's action. */
export function routesBeforeAction(rule: HostRule, host: VirtualHost, runShared: RunShared): CaddyRoute[] {
  const { responseHeaders = host.responseHeaders } = rule.overrides ?? {};
  const routes = setsHeadersByRule(host.rules) ? hostHeaderRoutes({ responseHeaders }) : [];
  routes.push(...responseFilterRoutes(rule.filters, runShared));
  routes.push(...renderGates(rule.gates, host.breakGlassUntil, runShared));
  if (!host.websockets) routes.push({ match: [varIs("charon_upgrade", "true")], handle: [errorPage(403)] });
  return routes;
}
