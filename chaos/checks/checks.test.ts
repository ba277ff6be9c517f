import { describe, expect, test } from "vitest";
import { ACCESS_LISTS } from "../../src/api/access-list.ts";
import { PROXY_HOSTS } from "../../src/api/proxy-host.ts";
import { Store } from "../../src/platform/store/store.ts";
import { hostStatus } from "../../src/sources/hosts/host-status.ts";
import { putManifest, SETTINGS } from "../../test/harness/store.ts";
import { domainOf, openHost } from "../edits.ts";
import { alertViolations } from "./alerts.ts";
import { orderViolations } from "./orders.ts";
import { recompute, tableDifferences, untrueStatuses } from "./recompute.ts";
import { backdated, breaches, interruptions, rollbacks } from "./visits.ts";

const kinds = (violations) => violations.map((violation) => violation.split(":")[0]);

describe("requests", () => {
  const visit = (from, more) => ({
    pod: "p",
    domain: domainOf("a"),
    client: "me",
    passed: true,
    from,
    until: from + 5,
    ...more,
  });
  const version = (name, shape, from = 0, until = Infinity) => ({ name, shape, from, until, edition: from + 1 });
  const open = version("a", openHost("a"), 0, 100);

  test.each([
    ["sign-in", { login: true }],
    ["a list that denies", { lists: ["wide", "denies"] }],
    ["a list that allows others", { lists: ["others"] }],
    ["a missing list", { lists: ["missing"] }],
    ["a disabled host", { enabled: false }],
    ["a host that has moved", { domains: ["b.test"] }],
  ])("getting past %s is a breach once the open version is out of force", (_, closing) => {
    const hosts = [open, version("a", openHost("a", closing), 50)];
    const lists = Object.entries({
      wide: { deny: [] },
      denies: { deny: ["me"] },
      others: { allow: ["you"], deny: [] },
    });
    const versions = { hosts, lists: lists.map(([name, shape]) => version(name, shape)) };
    expect(breaches([visit(60), visit(99), visit(101, { passed: false })], versions)).toEqual([]);
    expect(kinds(breaches([visit(101)], versions))).toEqual(["breach"]);
  });

  test("a list admits only while an admitting version of it is in force", () => {
    const hosts = [version("a", openHost("a", { lists: ["l"] }))];
    const lists = [version("l", { deny: ["me"] }), version("l", { deny: [] }, 50, 100)];
    const counts = [10, 47, 100, 101].map((at) => breaches([visit(at)], { hosts, lists }).length);
    expect(counts).toEqual([1, 0, 0, 1]);
  });

  test("an answer from an edition that was replaced is a rollback", () => {
    expect(rollbacks([visit(100, { edition: 1 }), visit(101)], [open])).toEqual([]);
    expect(kinds(rollbacks([visit(101, { edition: 1 })], [open]))).toEqual(["rollback"]);
  });

  test("a starting proxy may hold what was in force since it died, and nothing older", () => {
    const count = (pod, from, until) =>
      rollbacks([backdated(visit(150, { edition: 1 }), [{ pod, from, until }])], [open]).length;
    expect([count("p", 90, 160), count("p", 110, 160), count("p", 90, 140), count("q", 90, 160)]).toEqual([0, 1, 1, 1]);
  });

  test("the untouched host may fail only on the proxy that was killed, and only until that is back", () => {
    const outages = [{ pod: "p", from: 10, until: 20 }];
    const count = (at, more) => interruptions([visit(at, { passed: false, ...more })], domainOf("a"), outages).length;
    expect([count(15), count(15, { pod: "q" }), count(21), count(21, { passed: true })]).toEqual([0, 1, 1, 0]);
  });
});

test.each([
  ["one issue", ["issued"], [], [], []],
  ["a second issue", ["issued", "issued"], [], [15_000], ["doubled order"]],
  ["a second issue after a deletion", ["issued", "issued"], ["a"], [], []],
  ["another try after a failure", ["invalid", "issued"], [], [], []],
  ["no issue", ["invalid"], [], [], ["lost order"]],
  ["a recorded order left behind", ["begun", "issued"], [], [15_000], ["lost order"]],
  ["an unrecorded order across a handover", ["untouched", "issued"], [], [15_000], []],
  ["an unrecorded order under one leader", ["untouched", "issued"], [], [50_000], ["lost order"]],
])("orders: %s", (_, fates, withdrawn, handovers, expected) => {
  const orders = fates.map((fate, position) => ({ domain: "a", fate, at: 10_000 * (position + 1) }));
  expect(kinds(orderViolations(orders, withdrawn, handovers))).toEqual(expected);
});

test.each([
  ["one for each change", "1Down 2Up", [], []],
  ["a missing one", "1Down", [], ["lost alert"]],
  ["the wrong order", "2Up 1Down", [], ["lost alert"]],
  ["one change under two ids", "1Down 3Down 2Up", [15_000], ["doubled alert"]],
  ["the same id across a handover", "1Down 1Down 2Up", [15_000], []],
  ["the same id under one leader", "1Down 1Down 2Up", [50_000], ["doubled alert"]],
])("alerts: %s", (_, told, handovers, expected) => {
  const deliveries = told.split(" ").map((word, position) => ({
    id: word[0],
    monitor: "m",
    event: `Monitor${word.slice(1)}`,
    at: 10_000 * (position + 1),
  }));
  const histories = new Map([["m", ["Pending", "Up", "Down", "Pending", "Down", "Up"]]]);
  expect(kinds(alertViolations(deliveries, histories, handovers))).toEqual(expected);
});

describe("the recompute", () => {
  function cluster() {
    const store = new Store();
    const spec = { domains: ["a.test"], upstream: { service: "missing" }, tls: { enabled: false } };
    putManifest(store, { kind: "ProxyHost", metadata: { name: "a" }, spec });
    return { store, truth: recompute(store, SETTINGS) };
  }

  test("finds an entry that is missing, stale, refused or left over", () => {
    const { truth } = cluster();
    const hash = truth.desired.hashOf("sites:default/a");
    const count = (sites) => tableDifferences("p", { sites }, truth).length;
    expect(count({ "default/a": { hash } })).toBe(0);
    expect(count({})).toBe(1);
    expect(count({ "default/a": { hash: "old" } })).toBe(1);
    expect(count({ "default/a": { hash, error: "refused" } })).toBe(1);
    expect(count({ "default/a": { hash }, "default/gone": { hash } })).toBe(1);
  });

  test("finds a status that is behind, untrue or has an alert left", () => {
    const { store, truth } = cluster();
    const [{ host, resolution }] = truth.hosts;
    const right = { ...hostStatus(host, resolution, [], true), observedGeneration: 1 };
    function untrue(change) {
      store.put(PROXY_HOSTS, { ...host, status: { ...right, ...change } });
      return untrueStatuses(store, recompute(store, SETTINGS));
    }
    const conditions = right.conditions.map((condition) => ({ ...condition, status: "True" }));
    for (const change of [{ observedGeneration: 0 }, { conditions }, { domains: [] }, { pendingAlerts: [{}] }])
      expect(untrue(change)).toHaveLength(1);
    expect(untrue({})).toEqual([]);
    const status = { observedGeneration: 1, usedBy: 1, conditions: [{ type: "Ready", status: "True" }] };
    putManifest(store, { kind: ACCESS_LISTS.kind, metadata: { name: "unused" }, spec: {}, status });
    expect(untrue({})).toEqual([expect.stringContaining("usedBy")]);
  });
});
