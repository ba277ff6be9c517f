import type { ProxyHostSpec } from "../../api/proxy-host.ts";
import { type Fault, isFault, stalled } from "../../api/status.ts";
import { type Match, pathMatch } from "../../model/match.ts";
import type { Action, Filter, Rule } from "../../model/rule.ts";
import type { HostContext } from "./source.ts";
import { resolveUpstream } from "./upstream.ts";

/** A path and how it is rewritten. Every source describes these as a ProxyHost's location does. */
export type Location = ProxyHostSpec["locations"][number];

export const ROOT: Readonly<Location> = { path: "/", match: "Prefix", caseSensitive: false, stripPrefix: false };

/** Where requests go, and where the object says so. */
export interface Target extends Pick<Location, "upstream" | "redirect"> {
  field: string;
}

export function matchOf({ path, match, caseSensitive }: Location): Match {
  return { path: pathMatch(path, { exact: match === "Exact", caseSensitive }) };
}

export function ruleFor(location: Location, { gates, filters }: Pick<Rule, "gates" | "filters">, action: Action): Rule {
  return { match: matchOf(location), gates, filters: [...filters, ...rewriteOf(location)], action };
}

function rewriteOf({ stripPrefix, replacePrefix }: Location): Filter[] {
  if (replacePrefix === undefined) return stripPrefix ? [{ type: "ReplacePrefix" }] : [];
  return [{ type: "ReplacePrefix", replacement: new URL(`http://host${replacePrefix}`).pathname }];
}

/** A target that cannot be resolved answers 503, and its fault goes to the findings. */
export function resolveAction(target: Target, context: HostContext): Action {
  const action = actionOrFault(target, context);
  if (!isFault(action)) return action;
  context.findings.unresolved.push(action);
  return { type: "Unavailable" };
}

function actionOrFault({ upstream, redirect, field }: Target, { host, view, settings }: HostContext): Action | Fault {
  if (redirect) {
    if (URL.canParse(redirect.to, "http://host")) return { type: "Redirect", ...redirect };
    return stalled("InvalidURL", `${field}.redirect.to: "${redirect.to}" has no valid host and port`);
  }
  if (!upstream) return stalled("InvalidSpec", `${field}: set upstream or redirect`);
  return resolveUpstream(upstream, { field: `${field}.upstream`, namespace: host.namespace, settings, view });
}
