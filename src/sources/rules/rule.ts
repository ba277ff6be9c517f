import type { Location, TARGETS } from "../../api/location.ts";
import { type Fault, isFault, stalled } from "../../api/status.ts";
import type { Action, Rule } from "../../model/rule.ts";
import { matchOf, rewriteOf } from "./match.ts";
import type { HostContext } from "./source.ts";
import { resolveForward } from "./upstream.ts";

/** Every source describes its paths as a ProxyHost's locations. This one takes them all. */
export const ROOT: Readonly<Location> = { path: "/", match: "Prefix", caseSensitive: false, stripPrefix: false };

/** Where requests go, and where the object says so. */
export interface Target extends Pick<Location, (typeof TARGETS)[number]> {
  field: string;
}

export function ruleFor(location: Location, { gates, filters }: Pick<Rule, "gates" | "filters">, action: Action): Rule {
  return { match: matchOf(location), gates, filters: [...filters, ...rewriteOf(location)], action };
}

/** A target that cannot be resolved answers 503, and its fault goes to the findings. */
export function resolveAction(target: Target, context: HostContext): Action {
  const action = actionOrFault(target, context);
  if (!isFault(action)) return action;
  context.findings.unresolved.push(action);
  return { type: "Unavailable" };
}

function actionOrFault(target: Target, context: HostContext): Action | Fault {
  const { upstream, upstreams, redirect, respond, field } = target;
  if (respond) {
    const { status = 200, body = "", contentType = "text/plain; charset=utf-8" } = respond;
    return { type: "Respond", status, body, contentType };
  }
  if (redirect) {
    if (URL.canParse(redirect.to, "http://host")) return { type: "Redirect", ...redirect };
    return stalled("InvalidURL", `${field}.redirect.to: "${redirect.to}" has no valid host and port`);
  }
  if (!upstream && !upstreams) return stalled("InvalidSpec", `${field}: set upstream, redirect or respond`);
  return resolveForward(target, field, context) ?? { type: "Unavailable" };
}
