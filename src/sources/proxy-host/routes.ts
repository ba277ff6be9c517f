import type { PathRule } from "../../api/path-rule.ts";
import { type Location, ruleOf } from "../../api/path-rule.ts";
import type { ProxyHost } from "../../api/proxy-host.ts";
import { type Fault, isFault, stalled } from "../../api/status.ts";
import type { Redirect } from "../../api/upstream.ts";
import type { Route, RoutingSettings, Target } from "../../model/site.ts";
import type { View } from "../../platform/store/view.ts";
import { resolveUpstream } from "../rules/upstream.ts";
import { type Guarding, resolveGuard } from "./guard.ts";
import { guardOtherSpellings, rankOf } from "./spellings.ts";

interface Context {
  host: ProxyHost;
  view: View;
  settings: RoutingSettings;
}

export interface Routes extends Pick<Guarding, "policies" | "switchedOff"> {
  routes: Route[];
  /** Faults in the locations themselves. */
  invalid: Fault[];
  /** Faults in what they refer to. */
  unresolved: Fault[];
}

export function resolveRoutes(context: Context): Routes {
  const { spec } = context.host;
  const placed = spec.locations.map((location, position) => ({ location, field: `spec.locations[${position}]` }));
  const groups = Map.groupBy(placed, ({ location }) => identityOf(ruleOf(location)));
  if (!groups.has("") && (spec.upstream || spec.redirect)) {
    const location: Location = { path: "/", match: "Prefix", caseSensitive: false, stripPrefix: false };
    groups.set("", [{ location, field: "spec" }]);
  }
  const result: Routes = { routes: [], invalid: [], unresolved: [], policies: [], switchedOff: [] };
  const ranked = [...groups]
    .flatMap(([identity, [first, twin]]) => (first ? [{ identity, first, twin, rule: ruleOf(first.location) }] : []))
    .sort((a, b) => rankOf(b.rule) - rankOf(a.rule) || (a.identity < b.identity ? -1 : 1));
  for (const { first, twin, rule } of ranked) {
    if (twin) {
      // Neither may win, or the order of the list would decide who gets in.
      const message = `${twin.field}.path: "${twin.location.path}" is the same path as ${first.field}; remove one`;
      const { guard } = resolveGuard({ field: "spec" }, context);
      result.invalid.push(stalled("DuplicateLocation", message));
      result.routes.push({
        ...rule,
        prefix: foldedPrefix(rule),
        stripPrefix: false,
        guard,
        ...((rule.exact || rule.caseSensitive) && { otherSpellings: { ...guard, closed: true } }),
        target: { type: "refuse" },
      });
      continue;
    }
    const { location, field } = first;
    const { guard, faults, policies, switchedOff } = resolveGuard({ ...location, field }, context);
    const wanted =
      location.upstream || location.redirect ? targetOf(location, field, context) : targetOf(spec, "spec", context);
    const target: Target = isFault(wanted) ? { type: "refuse" } : wanted;
    result.routes.push({ ...rule, ...rewriteOf(location), guard, target });
    result.unresolved.push(...faults, ...[wanted].filter(isFault));
    result.policies.push(...policies);
    result.switchedOff.push(...switchedOff);
  }
  return {
    ...result,
    routes: result.routes.map((route) => guardOtherSpellings(route, result.routes)),
    policies: [...new Set(result.policies)].sort(),
    switchedOff: [...new Set(result.switchedOff)].sort(),
  };
}

function targetOf(source: Pick<Location, "upstream" | "redirect">, field: string, context: Context): Target | Fault {
  const { host, view, settings } = context;
  if (source.redirect) return redirection(source.redirect, field);
  if (!source.upstream) return stalled("InvalidSpec", `${field}: set upstream or redirect`);
  const { namespace } = host.metadata;
  return resolveUpstream(source.upstream, { field: `${field}.upstream`, namespace, settings, view });
}

function redirection(redirect: Redirect, field: string): Target | Fault {
  if (URL.canParse(redirect.to, "http://host")) return { type: "redirect", ...redirect };
  return stalled("InvalidURL", `${field}.redirect.to: "${redirect.to}" has no valid host and port`);
}

function foldedPrefix({ prefix, caseSensitive }: PathRule): string {
  return caseSensitive ? prefix : prefix.toLowerCase();
}

/** The same for two rules that match the same paths. */
function identityOf(rule: PathRule): string {
  return `${rule.exact ? "exact " : ""}${rule.caseSensitive ? "cased " : ""}${foldedPrefix(rule)}`;
}

function rewriteOf({ stripPrefix, replacePrefix }: Location): Pick<Route, "stripPrefix" | "replacement"> {
  if (replacePrefix === undefined) return { stripPrefix };
  return { stripPrefix: true, replacement: new URL(`http://host${replacePrefix}`).pathname };
}
