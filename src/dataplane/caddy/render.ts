import type { RoutingSettings } from "../../api/settings/routing.ts";
import type { VirtualHost } from "../../model/virtual-host.ts";
import { budget } from "../../sources/rules/limits.ts";
import { clientCertificateRoutes } from "./client-certificates.ts";
import type { Dependency, RunShared } from "./dependency.ts";
import { reservedHeaderRoutes } from "./gates/forward-auth.ts";
import { callbackRoutes } from "./gates/login.ts";
import { rowsNeededBy } from "./gates/table.ts";
import { httpsRedirect } from "./https-redirect.ts";
import { type CaddyRoute, errorPage, headerOps } from "./json.ts";
import { responseFilterRoutes, responseFilterRows } from "./response-filters.ts";
import { siteHeaderRoutes } from "./rule-routes.ts";
import { ruleRoutes, runShared } from "./rules.ts";

/** A row of the proxy's `sites` table. */
interface SiteValue {
  domains: string[];
  http2: boolean;
  /** The edits for every request that the site forwards. */
  requestHeaders?: object;
  /** The key of its row in the table `errorPages`. While that row is missing, the built-in pages are shown. */
  errorPages?: string;
  routes: CaddyRoute[];
}

/** A host as Caddy routes, in the order in which a request meets them. It throws if they exceed the size limit. */
export function renderSite(host: VirtualHost, settings: RoutingSettings): { value: SiteValue; bytes: number } {
  const spend = budget("renderedSize");
  const value: SiteValue = {
    domains: host.domains,
    http2: host.http2,
    requestHeaders: headerOps(host.requestHeaders),
    errorPages: host.errorPages,
    routes: [...upgradeRoutes(host), ...routesBeforeRules(host, settings, runShared)],
  };
  // Each part is measured as soon as it is made, so that an oversized host is never built whole.
  spend(Buffer.byteLength(JSON.stringify(value)));
  value.routes.push(...ruleRoutes(host, spend));
  return { value, bytes: spend(0) };
}

export function routesBeforeRules(host: VirtualHost, settings: RoutingSettings, run: RunShared): CaddyRoute[] {
  return [
    ...responseFilterRoutes(host.mandatoryFilters, run),
    ...schemeRoutes(host, settings),
    ...siteHeaderRoutes(host),
    ...clientCertificateRoutes(host),
    ...reservedHeaderRoutes(host.rules),
    ...callbackRoutes(host.rules),
  ];
}

/** The rows that a host's routes refer to, each once. */
export function dependenciesOf({ rules, mandatoryFilters }: VirtualHost): Dependency[] {
  const rows = rules.flatMap(({ gates, filters }) => [...gates.flatMap(rowsNeededBy), ...responseFilterRows(filters)]);
  rows.push(...responseFilterRows(mandatoryFilters));
  return [...new Map(rows.map((row) => [`${row.table} ${row.key}`, row])).values()];
}

/** A baseline proxy lacks this handler, so its rules refuse every offer to upgrade. */
function upgradeRoutes({ websockets }: VirtualHost): CaddyRoute[] {
  return websockets ? [] : [{ handle: [{ handler: "charon_ignore_upgrades" }] }];
}

function schemeRoutes({ https }: VirtualHost, settings: RoutingSettings): CaddyRoute[] {
  if (https === "Off") return [{ match: [{ protocol: "https" }], handle: [errorPage(404)] }];
  return https === "On" ? [] : [httpsRedirect(settings)];
}
