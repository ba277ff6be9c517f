import { ACCESS_LISTS } from "../../api/access-list.ts";
import { hasTarget, type Location } from "../../api/location.ts";
import type { ProxyHost } from "../../api/proxy-host.ts";
import { stalled } from "../../api/status.ts";
import { quantityBytes } from "../../api/units.ts";
import { foldedValue, inMatchOrder, isStrict, type Match, matchId } from "../../model/match.ts";
import { type Action, unavailableAt } from "../../model/rule.ts";
import type { HostRule } from "../../model/virtual-host.ts";
import { follow } from "../../platform/store/references.ts";
import { namedPolicy, type Protection, resolveProtection } from "../rules/gates.ts";
import { matchOf } from "../rules/match.ts";
import { ROOT, resolveAction, ruleFor } from "../rules/rule.ts";
import type { HostContext } from "../rules/source.ts";

interface Placed {
  location: Location;
  /** Where the location stands in the spec. */
  field: string;
  match: Match;
}

/** A host's rules, in match order: one for each location, and one for the rest if the host has a target of its own. */
export function resolveLocations(host: ProxyHost, context: HostContext): HostRule[] {
  const { spec } = host;
  const placed = spec.locations.map((location, n) => ({
    location,
    field: `spec.locations[${n}]`,
    match: matchOf(location, n),
  }));
  const byMatch = Map.groupBy(placed, ({ match }) => matchId(match));
  const root = { location: ROOT, field: "spec", match: matchOf(ROOT) };
  if (!byMatch.has(matchId(root.match)) && hasTarget(spec)) byMatch.set(matchId(root.match), [root]);

  let hostAction: Action | undefined;
  function actionOf({ location, field }: Placed): Action {
    if (hasTarget(location)) return resolveAction({ ...location, field }, context);
    hostAction ??= resolveAction({ ...spec, field: "spec" }, context);
    return hostAction;
  }
  const distinct = [...byMatch.values()].flatMap(([first, twin]) => (first ? [{ ...first, twin }] : []));
  return inMatchOrder(distinct).map(({ twin, ...one }): HostRule => {
    if (twin) return duplicated(one, twin, protectionOf(host, root, context), context);
    const rule = ruleFor(one.location, resolveProtection(protectionOf(host, one, context), context), actionOf(one));
    const own: HostRule = { ...rule, match: one.match, overrides: overridesOf(one.location) };
    return blocks(own) ? withOtherSpellingsClosed(own) : own;
  });
}

/** People block a path by answering it with 403 or 404, so no other spelling of it may reach an upstream. */
function blocks({ action }: HostRule): boolean {
  return action.type === "Respond" && [403, 404].includes(action.status);
}

function withOtherSpellingsClosed(rule: HostRule): HostRule {
  if (!isStrict(rule.match)) return rule;
  return { ...rule, otherSpellings: [{ type: "Closed" }, ...rule.gates.filter(({ type }) => type !== "Closed")] };
}

function overridesOf({ headers, maxBodySize }: Location): HostRule["overrides"] {
  const overrides: HostRule["overrides"] = {};
  if (headers?.request) overrides.requestHeaders = headers.request;
  if (headers?.response) overrides.responseHeaders = headers.response;
  if (maxBodySize !== undefined) overrides.maxBodyBytes = quantityBytes(maxBodySize) || undefined;
  return Object.keys(overrides).length > 0 ? overrides : undefined;
}

/** Neither of two locations with the same path may win, or the order of the list would decide who gets in. */
function duplicated(first: Placed, twin: Placed, protection: Protection, context: HostContext): HostRule {
  const message = `${twin.field}.path: "${twin.location.path}" is the same path as ${first.field}; remove one`;
  context.findings.invalid.push(stalled("DuplicateLocation", message));
  const match = { ...first.match, path: { ...first.match.path, value: foldedValue(first.match.path) } };
  return withOtherSpellingsClosed({ ...unavailableAt(match), ...resolveProtection(protection, context) });
}

/** A location's own lists, policy and sign-in replace the host's. */
function protectionOf(host: ProxyHost, { location, field }: Placed, { view }: HostContext): Protection {
  const fieldOf = (name: "accessLists" | "securityPolicy" | "login"): string =>
    `${location[name] === undefined ? "spec" : field}.${name}`;
  const { accessLists = host.spec.accessLists, securityPolicy = host.spec.securityPolicy } = location;
  const lists = accessLists.map((to, position) => {
    const reference = { field: `${fieldOf("accessLists")}[${position}]`, from: host, to };
    return { field: reference.field, object: follow(ACCESS_LISTS, reference, view) };
  });
  const policy = { field: fieldOf("securityPolicy"), from: host, to: securityPolicy };
  return {
    lists,
    policy: securityPolicy ? namedPolicy(policy, view) : undefined,
    loginField: (location.login ?? host.spec.login) ? fieldOf("login") : undefined,
  };
}
