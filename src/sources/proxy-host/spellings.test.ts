import { expect, test } from "vitest";
import type { PathRule } from "../../api/path-rule.ts";
import { routeAt } from "../../model/request-path.ts";
import type { Guard, Route } from "../../model/site.ts";
import { guardOtherSpellings, guardsBefore } from "./spellings.ts";

const OPEN: Guard = { closed: false, crowdsec: false, accessLists: [], blockExploits: false };
const GATED: Guard = { ...OPEN, accessLists: [{ key: "a/office" }] };

function route(rule: PathRule, guard: Guard): Route {
  return { ...rule, stripPrefix: false, guard, target: { type: "refuse" } };
}

test.for([
  ["/key", "/key", 0],
  ["/%6Bey", "/key", 0],
  ["/key/", "", 1],
  ["/KEY", "", 1],
  ["/key;a%2Fb", "", 1],
  ["/key/x", "", 0],
] as const)("%s takes the route '%s' after %i other guards", ([path, prefix, guards]) => {
  const plain = [route({ prefix: "/key", exact: true, caseSensitive: true }, GATED), route({ prefix: "" }, OPEN)];
  const routes = plain.map((one) => guardOtherSpellings(one, plain));
  const taker = routeAt(routes, path);
  expect([taker?.prefix, taker && guardsBefore(taker, routes, path).length]).toEqual([prefix, guards]);
});

test("a gate that the other spellings meet anyway is not met twice", () => {
  const strict = route({ prefix: "/key", exact: true }, GATED);
  const routes = [strict, route({ prefix: "/public" }, OPEN), route({ prefix: "" }, GATED)];
  expect(guardOtherSpellings(strict, routes).otherSpellings).toBeUndefined();
});
