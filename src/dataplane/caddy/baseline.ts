import { STATUS_CODES } from "node:http";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import { type PathMatch, rankOf } from "../../model/match.ts";
import { closedHost } from "../../model/merge.ts";
import { isReadAsText } from "../../model/request-path.ts";
import { unavailableAt } from "../../model/rule.ts";
import type { HostRule, VirtualHost } from "../../model/virtual-host.ts";
import { budget } from "../../sources/rules/limits.ts";
import { actionHandlers } from "./action.ts";
import type { RunShared } from "./dependency.ts";
import { reservedHeaderRoutes } from "./gates/forward-auth.ts";
import { isGateInBaseline, renderGates } from "./gates/table.ts";
import { type CaddyRoute, errorPage, type Handler, type Matcher, subroute } from "./json.ts";
import { routesBeforeRules } from "./render.ts";
import { baselineForward, isForwardInBaseline } from "./reverse-proxy.ts";
import { routesBeforeAction } from "./rule-routes.ts";

/* The baseline is what the first release's proxies can load. They meet this operator during an upgrade. */

export interface BaselineSite {
  value: object;
  /** False if it refuses requests that the host should serve. */
  isEquivalent: boolean;
}

/** Those proxies have no shared rows, so what rules share is copied into each of them. */
const inline: RunShared = ({ value }) => subroute(value.routes);

/** The site for a baseline proxy. What such a proxy cannot do answers 503, and so does a host that grows too large. */
export function baselineSite(host: VirtualHost, settings: RoutingSettings): BaselineSite {
  if (isHostInBaseline(host)) {
    const rules = host.rules.map(closedUnlessInBaseline);
    const isEquivalent = rules.every((rule, position) => rule === host.rules[position]);
    try {
      return { value: render({ ...host, rules }, settings), isEquivalent };
    } catch {
      // It is closed below.
    }
  }
  return { value: render(closedHost(host.domains, host.https), settings), isEquivalent: false };
}

/**
 * Without a rule's match, a proxy cannot tell which requests to refuse, so it must refuse all. So must one that would
 * pass on a client's own Remote-User.
 */
function isHostInBaseline({ rules, clientCertificates, mandatoryFilters }: VirtualHost): boolean {
  if (mandatoryFilters?.some(({ type }) => type === "Cors")) return false;
  if (clientCertificates || reservedHeaderRoutes(rules).length > 0) return false;
  return rules.every(({ match }) => !match.when && !isReadAsText(match.path));
}

function closedUnlessInBaseline(rule: HostRule): HostRule {
  const { match, gates, filters, otherSpellings } = rule;
  const isKnown =
    [...gates, ...(otherSpellings ?? [])].every(isGateInBaseline) &&
    (rule.action.type !== "Forward" || isForwardInBaseline(rule.action)) &&
    filters.every(({ type }) => type !== "ReplacePath");
  return isKnown ? rule : { ...unavailableAt(match), otherSpellings };
}

function render(host: VirtualHost, settings: RoutingSettings): object {
  const spend = budget("renderedSize");
  function converted(routes: CaddyRoute[]): CaddyRoute[] {
    const json = JSON.stringify(routes, (_, value) => (value?.handler === "charon_refuse" ? plainPage(value) : value));
    spend(Buffer.byteLength(json));
    return JSON.parse(json);
  }
  const routes = converted(routesBeforeRules(host, settings, inline));
  for (const peers of Map.groupBy(host.rules, ({ match }) => rankOf(match)).values()) {
    for (const rule of peers) routes.push(...converted(ruleRoutes(rule, host)));
    for (const rule of peers) routes.push(...converted(otherSpellingRoutes(rule, host)));
  }
  return { domains: host.domains, http2: host.http2, routes };
}

function plainPage({ status, gate }: { status: number; gate?: string }): Handler {
  return {
    handler: "static_response",
    status_code: status,
    headers: { "Content-Type": ["text/plain; charset=utf-8"], "Charon-Gate": gate && [gate] },
    body: `${status} ${STATUS_CODES[status]}\n`,
  };
}

/** The rule's action always answers, so no later rule is reached. */
function ruleRoutes(rule: HostRule, host: VirtualHost): CaddyRoute[] {
  const before = routesBeforeAction(rule, host, inline);
  const handle = actionHandlers(rule, { ...host, ...rule.overrides }, baselineForward);
  if (!rule.match.path.value) return [...before, { handle }];
  const match = [pathMatcher(rule.match.path)];
  return [{ match, handle: before.length > 0 ? [subroute([...before, { handle }])] : handle }];
}

function pathMatcher({ type, value, caseSensitive }: PathMatch): Matcher {
  return { charon_path: { prefix: value, exact: type === "Exact" || undefined, case_sensitive: caseSensitive } };
}

/** A request that passes these gates goes on to the later rule that takes its path. */
function otherSpellingRoutes({ match: { path }, otherSpellings }: HostRule, host: VirtualHost): CaddyRoute[] {
  if (!otherSpellings) return [];
  const exact = path.type === "Exact" || undefined;
  const handler = otherSpellings.every(isGateInBaseline)
    ? subroute(renderGates(otherSpellings, host.breakGlassUntil, inline))
    : errorPage(503);
  return [{ match: [{ charon_path: { prefix: path.value, exact, lenient: exact } }], handle: [handler] }];
}
