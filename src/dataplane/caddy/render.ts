import type { RoutingSettings } from "../../api/settings/routing.ts";
import { rankOf } from "../../model/match.ts";
import { DEFAULT_OPTIONS, type HostRule, type VirtualHost } from "../../model/virtual-host.ts";
import { portSuffix } from "../../sources/hosts/resolve.ts";
import { budget } from "../../sources/rules/limits.ts";
import { actionHandlers, redirectTo } from "./action.ts";
import type { Dependency, RunShared } from "./dependency.ts";
import { callbackRoutes } from "./gates/login.ts";
import { renderGates, rowsNeededBy } from "./gates/table.ts";
import { type CaddyRoute, headerOps, type Matcher, plainPage, subroute, varIs } from "./json.ts";
import { hostHeaderRoutes, policyHeaderRow } from "./response-headers.ts";

/** A row of the proxy's `sites` table. */
interface SiteValue {
  domains: string[];
  http2: boolean;
  /** The edits for every `reverse_proxy` handler of the site. */
  requestHeaders?: object;
  routes: CaddyRoute[];
}

/** `Inline` is for a proxy without the feature `sharedRows`: what rules share is then copied into each of them. */
type Format = "Shared" | "Inline";

const RUN_SHARED: Record<Format, RunShared> = {
  Shared: ({ key }) => ({ handler: "charon_shared", key }),
  Inline: ({ value }) => subroute(value.routes),
};

/** A host as Caddy routes, in the order in which a request meets them. It throws if they exceed the size limit. */
export function renderSite(
  host: VirtualHost,
  settings: RoutingSettings,
  format: Format = "Shared",
): { value: SiteValue; bytes: number } {
  const spend = budget("renderedSize");
  // Each part is measured as soon as it is made, so that an oversized host is never built whole.
  function measured<T>(part: T): T {
    spend(Buffer.byteLength(JSON.stringify(part) ?? ""));
    return part;
  }
  const isForwardedOften = host.rules.filter(({ action }) => action.type === "Forward").length > 1;
  const requestHeaders = format === "Shared" && isForwardedOften ? measured(headerOps(host.requestHeaders)) : undefined;
  const rest = requestHeaders ? { ...host, requestHeaders: DEFAULT_OPTIONS.requestHeaders } : host;
  const runShared = RUN_SHARED[format];
  const routes = measured([...schemeRoutes(host, settings), ...hostHeaderRoutes(host), ...callbackRoutes(host.rules)]);
  for (const peers of Map.groupBy(host.rules, ({ match }) => rankOf(match)).values()) {
    for (const rule of peers) routes.push(...measured(ruleRoutes(rule, rest, runShared)));
    // These follow all the rules of one rank, so that a spelling with a rule of its own is left to that rule.
    for (const rule of peers) routes.push(...measured(otherSpellingRoutes(rule, host, runShared)));
  }
  return { value: { domains: host.domains, http2: host.http2, requestHeaders, routes }, bytes: spend(0) };
}

/** The rows that a host's routes refer to, each once. */
export function dependenciesOf({ rules }: VirtualHost): Dependency[] {
  const rows = rules.flatMap(({ gates, filters }) => [
    ...gates.flatMap(rowsNeededBy),
    ...filters.flatMap((filter) => (filter.type === "ResponseHeaders" && policyHeaderRow(filter)) || []),
  ]);
  return [...new Map(rows.map((row) => [`${row.table} ${row.key}`, row])).values()];
}

function schemeRoutes({ https }: VirtualHost, settings: RoutingSettings): CaddyRoute[] {
  if (https === "Off") return [{ match: [{ protocol: "https" }], handle: [plainPage(404)] }];
  if (https === "On") return [];
  const location = `https://{http.vars.charon_host}${portSuffix(true, settings)}{http.request.uri}`;
  return [{ match: [varIs("charon_scheme", "http")], handle: [redirectTo(location, 308)] }];
}

/** The path is matched once, and then the rule's chain runs. Its action always answers, so no later rule is reached. */
function ruleRoutes(rule: HostRule, host: VirtualHost, runShared: RunShared): CaddyRoute[] {
  const chain: CaddyRoute[] = [];
  for (const filter of rule.filters) {
    const headers = filter.type === "ResponseHeaders" ? policyHeaderRow(filter) : undefined;
    if (headers) chain.push({ handle: [runShared(headers)] });
  }
  chain.push(...renderGates(rule.gates, host.breakGlassUntil, runShared));
  if (!host.websockets) chain.push({ match: [varIs("charon_upgrade", "true")], handle: [plainPage(403)] });
  const handle = actionHandlers(rule, host);

  const { prefix, exact, caseSensitive } = rule.match.path;
  if (!prefix) return [...chain, { handle }];
  const here: Matcher = { charon_path: { prefix, exact, case_sensitive: caseSensitive } };
  return [{ match: [here], handle: chain.length > 0 ? [subroute([...chain, { handle }])] : handle }];
}

/** A request that passes these gates goes on to the later rule that takes its path. */
function otherSpellingRoutes(
  { match, otherSpellings }: HostRule,
  host: VirtualHost,
  runShared: RunShared,
): CaddyRoute[] {
  if (!otherSpellings) return [];
  const { prefix, exact } = match.path;
  const gates = renderGates(otherSpellings, host.breakGlassUntil, runShared);
  return [{ match: [{ charon_path: { prefix, exact, lenient: exact } }], handle: [subroute(gates)] }];
}
