import * as fc from "fast-check";
import { expect, test } from "vitest";
import { inMatchOrder, matchId } from "./match.ts";
import { foldCase, resembles, ruleAt } from "./request-path.ts";
import { unavailableAt } from "./rule.ts";
import { gatesBefore, guardOtherSpellings } from "./spellings.ts";

const list = (key) => ({ type: "AccessList", source: { key, rowKey: key }, passwordSuffices: false });
const rule = ({ prefix, exact, caseSensitive }, ...lists) => ({
  ...unavailableAt({ path: { type: exact ? "Exact" : "Prefix", value: prefix, caseSensitive } }),
  gates: lists.map(list),
});

test.for([
  ["/key", "/key", 0],
  ["/%6Bey", "/key", 0],
  ["/key/", "", 1],
  ["/KEY", "", 1],
  ["/key;a%2Fb", "", 1],
  ["/key/x", "", 0],
])("%s takes the rule '%s' after the gates of %i others", ([path, prefix, others]) => {
  const rules = guardOtherSpellings([
    rule({ prefix: "/key", exact: true, caseSensitive: true }, "office"),
    rule({ prefix: "" }),
  ]);
  const taker = ruleAt(rules, path);
  expect([taker.match.path.value, gatesBefore(taker, rules, path).length]).toEqual([prefix, others]);
});

test("a gate that the other spellings meet anyway is not met twice", () => {
  const rules = [
    rule({ prefix: "/key", exact: true }, "office"),
    rule({ prefix: "/public" }),
    rule({ prefix: "" }, "office"),
  ];
  expect(guardOtherSpellings(rules)[0].otherSpellings).toBeUndefined();
});

test("another spelling's preflight is left to the rule that takes it", () => {
  const strict = rule({ prefix: "/key", exact: true }, "office");
  strict.gates.push({ type: "Preflight", source: { key: "api", rowKey: "api" } });
  expect(guardOtherSpellings([strict, rule({ prefix: "" })])[0].otherSpellings).toEqual([list("office")]);
});

test("a spelling of a strict rule's path that falls to a broader rule meets every gate of the strict one", () => {
  const path = fc
    .array(fc.constantFrom("/a", "/A", "/k", "/\u212a"), { minLength: 1, maxLength: 3 })
    .map((names) => names.join(""));
  const match = fc.record({ prefix: path, exact: fc.boolean(), caseSensitive: fc.boolean() });
  const one = fc.tuple(match, fc.subarray(["x", "y"])).map(([wanted, lists]) => rule(wanted, ...lists));
  const some = fc.uniqueArray(one, { selector: ({ match }) => matchId(match), maxLength: 8 });
  let checked = 0;
  const property = fc.property(some, path, fc.constantFrom("", "/"), (given, start, end) => {
    const rules = guardOtherSpellings(inMatchOrder([...given, rule({ prefix: "" })]));
    const taker = ruleAt(rules, start + end);
    const met = [...gatesBefore(taker, rules, start + end).flat(), ...taker.gates].map(({ source }) => source.key);
    for (const { match, gates } of rules) {
      const isBroader = taker.match.path.value.length < match.path.value.length && taker.match.path.type !== "Exact";
      if (!isBroader || !resembles(match.path, start + end)) continue;
      checked += gates.length;
      expect(met).toEqual(expect.arrayContaining(gates.map(({ source }) => source.key)));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 2_000 });
  expect(checked).toBeGreaterThan(100);
});

test("letters fold together exactly where a case-insensitive regular expression takes one for the other", () => {
  const letters = Array.from({ length: 0x1f000 }, (_, code) => String.fromCodePoint(code)).filter(
    (letter) => letter.isWellFormed() && (letter.toUpperCase() !== letter || letter.toLowerCase() !== letter),
  );
  const [all, groups] = [letters.join(""), Map.groupBy(letters, foldCase)];
  for (const group of groups.values()) expect(all.match(new RegExp(group[0], "giu"))).toEqual(group);
});
