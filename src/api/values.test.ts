import * as fc from "fast-check";
import { expect, test } from "vitest";
import { parsePrefix } from "./address.ts";
import { canonicalDomain, covers, namespaceAllows } from "./domain.ts";
import { durationMs, quantityBytes } from "./units.ts";

test.each([
  ["Wiki.Example.COM.", "wiki.example.com"],
  ["*.Bücher.example", "*.xn--bcher-kva.example"],
  ["-a.example", undefined],
  ["a..example", undefined],
  [`${"a".repeat(64)}.example`, undefined],
])("the domain %s is %s", (typed, canonical) => expect(canonicalDomain(typed)).toBe(canonical));

test("every spelling of a domain has one canonical form", async () => {
  const property = fc.property(fc.domain(), (domain) => {
    const canonical = canonicalDomain(domain);
    expect(canonicalDomain(`${domain.toUpperCase()}.`)).toBe(canonical);
    expect(canonical && canonicalDomain(canonical)).toBe(canonical);
  });
  await fc.assert(property, { seed: 1 });
});

test("a wildcard certificate covers one label, and a wildcard grant the whole subtree", () => {
  const names = ["a.x.test", "b.a.x.test", "x.test", "ax.test", "*.x.test"];
  const namespace = { metadata: { name: "n", annotations: { "charon.dev/allowed-domains": " *.X.test," } } };
  expect(names.filter((name) => covers(["*.x.test"], name))).toEqual(["a.x.test", "*.x.test"]);
  expect(names.filter((name) => namespaceAllows(namespace, name))).toEqual(["a.x.test", "b.a.x.test", "*.x.test"]);
});

test("durations, sizes and addresses", () => {
  expect(["500ms", "1h30m", "30d", ""].map(durationMs)).toEqual([500, 5_400_000, 2_592_000_000, 0]);
  expect(["100Mi", "1.5k", 7, ""].map(quantityBytes)).toEqual([104_857_600, 1_500, 7, 0]);
  expect(["::1", "10.0.0.0/8"].map(parsePrefix)).toEqual(["::1/128", "10.0.0.0/8"]);
  expect(["10.0.0.0/8/16", "10.0.0.0/33", "010.0.0.1", "fe80::1%eth0"].filter(parsePrefix)).toEqual([]);
});
