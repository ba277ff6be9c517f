import { isDeepStrictEqual } from "node:util";
import type { PathRule } from "../../api/path-rule.ts";
import { resembles } from "../../model/request-path.ts";
import type { Guard, Route } from "../../model/site.ts";
import { hasGates } from "./guard.ts";

const EXACT_RANK = 10_000;

/** Higher ranks are tried first: Exact, then the longer prefix, and of two such the case-sensitive one. */
export function rankOf({ prefix, exact, caseSensitive }: PathRule): number {
  return 2 * (exact ? EXACT_RANK : prefix.toLowerCase().length) + (caseSensitive ? 1 : 0);
}

/**
 * An upstream may take `/Admin/` for `/admin`. So the spellings that a strict route turns down still meet its gates,
 * less those that they will meet anyway on the route that takes them.
 */
export function guardOtherSpellings(route: Route, routes: readonly Route[]): Route {
  if (!route.exact && !route.caseSensitive) return route;
  const below = routes.filter(
    (other) => rankOf(other) < rankOf(route) && resembles(other, route.prefix.replaceAll("%", "%25")),
  );
  const last = below.findIndex(({ exact, caseSensitive }) => !exact && !caseSensitive);
  const takers = (last < 0 ? below : below.slice(0, last + 1)).map(({ guard }) => guard);
  const guard = route.otherSpellings ?? route.guard;
  const lacks = (gate: keyof Guard): boolean => takers.some((taker) => !isDeepStrictEqual(taker[gate], guard[gate]));
  const rest: Guard = {
    closed: guard.closed && lacks("closed"),
    crowdsec: guard.crowdsec && lacks("crowdsec"),
    accessLists: guard.accessLists.filter(({ key }) =>
      takers.some(({ accessLists }) => !accessLists.some((list) => list.key === key)),
    ),
    rateLimit: lacks("rateLimit") ? guard.rateLimit : undefined,
    blockExploits: guard.blockExploits && lacks("blockExploits"),
    waf: lacks("waf") ? guard.waf : undefined,
    login: lacks("login") ? guard.login : undefined,
  };
  return { ...route, otherSpellings: hasGates(rest) || rest.login ? rest : undefined };
}

/** The gates that a path meets before those of the route that takes it. */
export function guardsBefore(taker: Route, routes: readonly Route[], path: string): Guard[] {
  return routes.flatMap((route) =>
    route.otherSpellings && rankOf(route) > rankOf(taker) && resembles(route, path) ? [route.otherSpellings] : [],
  );
}
