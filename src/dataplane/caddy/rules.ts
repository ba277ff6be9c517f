import { type Match, rankOf, takesEveryRequest } from "../../model/match.ts";
import { DEFAULT_OPTIONS, type HostRule, type VirtualHost } from "../../model/virtual-host.ts";
import { actionHandlers } from "./action.ts";
import type { RunShared } from "./dependency.ts";
import { renderGates } from "./gates/table.ts";
import { type CaddyRoute, headerOps } from "./json.ts";
import { routesBeforeAction } from "./rule-routes.ts";

/** A route that any number of a site's rules run. Its request headers take the place of the site's. */
interface Step extends CaddyRoute {
  requestHeaders?: object;
}

/** A repeated step adds nothing to the row, but it took time to make, so this share of its size is counted. */
const REPEAT_COST = 1 / 16;

export const runShared: RunShared = ({ key }) => ({ handler: "charon_shared", key });

/** The routes that pick a request's rule, once, and run it. `spend` is told the size of each part as it is made. */
export function ruleRoutes(host: VirtualHost, spend: (bytes: number) => void): CaddyRoute[] {
  const steps: Step[] = [];
  const positions = new Map<string, number>();
  function positionOf(step: Step): number {
    const json = JSON.stringify(step);
    const known = positions.get(json);
    spend(known === undefined ? Buffer.byteLength(json) : Math.floor(json.length * REPEAT_COST));
    if (known !== undefined) return known;
    positions.set(json, steps.length);
    return steps.push(step) - 1;
  }
  const rules: object[] = [];
  function add(match: Match, own: Step[], isGuard?: true): void {
    const rule = { match: matchJson(match), steps: own.map(positionOf), guard: isGuard };
    spend(Buffer.byteLength(JSON.stringify(rule)));
    rules.push(rule);
  }
  for (const peers of Map.groupBy(host.rules, ({ match }) => rankOf(match)).values()) {
    for (const rule of peers) add(rule.match, [...routesBeforeAction(rule, host, runShared), actionStep(rule, host)]);
    // These follow all the rules of one rank, so that a spelling with a rule of its own is left to that rule.
    for (const { match, otherSpellings } of peers) {
      if (otherSpellings) add(match, renderGates(otherSpellings, host.breakGlassUntil, runShared), true);
    }
  }
  const [first] = host.rules;
  const needsNoChoice = host.rules.length === 1 && first && takesEveryRequest(first.match) && !first.overrides;
  return needsNoChoice ? steps : [{ handle: [{ handler: "charon_rules", steps, rules }] }];
}

function actionStep(rule: HostRule, host: VirtualHost): Step {
  const own = rule.overrides?.requestHeaders;
  return {
    handle: actionHandlers(rule, { ...host, ...rule.overrides, requestHeaders: DEFAULT_OPTIONS.requestHeaders }),
    requestHeaders: own && (headerOps(own) ?? {}),
  };
}

export function matchJson({ path: { type, value, caseSensitive }, when }: Match): object {
  const conditions = Object.entries(when ?? {}).filter(([, entries]) => entries.length > 0);
  return { type, path: value, case_sensitive: caseSensitive || undefined, ...Object.fromEntries(conditions) };
}
