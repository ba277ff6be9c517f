import * as fc from "fast-check";
import { expect, test } from "vitest";
import { cededBy, describeOverlaps, releaseOf, releaseReportingUsers, releaseServing } from "./releases.ts";

const NAMESPACES = ["a", "b", "c", "d"];

function release(name, namespace, watched, more = {}) {
  const watchNamespaces = watched.length > 0 ? [...new Set([...watched, namespace])] : [];
  const metadata = { name: `${name}-operator`, creationTimestamp: "2026-01-01T00:00:00Z" };
  return { metadata, namespace, watchNamespaces, portal: false, yields: true, ...more };
}

const releases = fc
  .array(fc.tuple(fc.constantFrom(...NAMESPACES), fc.subarray(NAMESPACES), fc.boolean()), {
    minLength: 1,
    maxLength: 4,
  })
  .map((all) => all.map(([namespace, watched, portal], index) => release(`r${index}`, namespace, watched, { portal })));

test("every watched namespace has one server, on which all releases agree whatever their order", () => {
  const property = fc.property(releases, fc.constantFrom(...NAMESPACES, "other"), (all, namespace) => {
    const watching = all.filter(
      ({ watchNamespaces }) => watchNamespaces.length === 0 || watchNamespaces.includes(namespace),
    );
    const server = releaseServing(namespace, all);
    expect(watching.length === 0 ? [undefined] : watching).toContain(server);
    expect(releaseServing(namespace, all.toReversed())).toBe(server);
    expect(releaseReportingUsers(all.toReversed())).toBe(releaseReportingUsers(all));
  });
  fc.assert(property, { seed: 15 });
});

test("a release that gives up a namespace reports an overlap, and an overlap is seen from both sides", () => {
  const property = fc.property(releases, (all) => {
    for (const own of all) {
      if (cededBy(own, all).length > 0) expect(describeOverlaps(own, all)).not.toEqual([]);
      for (const other of all.filter((candidate) => candidate !== own)) {
        expect(describeOverlaps(own, [own, other]).length).toBe(describeOverlaps(other, [own, other]).length);
      }
    }
  });
  fc.assert(property, { seed: 15 });
});

test("an older release keeps all but a younger one's own namespace", () => {
  const [older, younger] = [release("one", "a", []), release("two", "b", ["c"])];
  expect([cededBy(older, [older, younger]), cededBy(younger, [older, younger])]).toEqual([["b"], ["c"]]);
});

test("an older release that knows of no others keeps even that", () => {
  const [older, younger] = [release("one", "a", [], { yields: false }), release("two", "b", ["c"])];
  expect(cededBy(younger, [older, younger])).toEqual(["b", "c"]);
});

test("users are reported on by the oldest release with a portal", () => {
  const [older, younger] = [release("one", "a", ["a"]), release("two", "b", ["b"], { portal: true })];
  expect(releaseReportingUsers([older, younger])).toBe(younger);
});

test("a ClusterRole without the annotation is read from its rules, and a user's role is no release", () => {
  const role = (name, ...resources) => ({
    metadata: { name, annotations: { "meta.helm.sh/release-namespace": "edge" } },
    rules: [{ resources }],
  });
  expect(releaseOf(role("x-operator", "charonusers/status", "proxyhosts"))).toMatchObject({
    watchNamespaces: [],
    yields: false,
  });
  expect(releaseOf(role("x-operator", "charonusers/status"))).toMatchObject({
    namespace: "edge",
    watchNamespaces: ["edge"],
  });
  expect(releaseOf(role("x-view", "proxyhosts"))).toBeUndefined();
});
