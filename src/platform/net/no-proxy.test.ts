import { BlockList } from "node:net";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { NoProxy } from "./no-proxy.ts";

const matches = (list, host, port = 443) => new NoProxy(list).matches({ host, port });
const holds = (property) => fc.assert(property, { seed: 1, numRuns: 500 });

test.each([
  ["", "a.test", false],
  ["*", "a.test", true],
  ["b.test, * ", "192.0.2.1", true],
  ["a.test", "a.test", true],
  ["a.test", "www.a.test", true],
  ["a.test", "extra.test", false],
  ["A.Test", "a.TEST.", true],
  [".a.test", "a.test", false],
  [".a.test", "x.y.a.test", true],
  ["*.a.test", "a.test", false],
  ["*.a.test", "www.a.test", true],
  ["a.test:443", "www.a.test", true],
  ["a.test:80", "a.test", false],
  ["bücher.test", "xn--bcher-kva.test", true],
  ["192.0.2.1", "192.0.2.1", true],
  ["192.0.2.1:80", "192.0.2.1", false],
  ["192.0.2.1", "::ffff:c000:201", true],
  ["2.1", "192.0.2.1", false],
  ["192.0.2.77/24", "192.0.2.1", true],
  ["192.0.2.0/24", "192.0.3.1", false],
  ["0.0.0.0/0", "a.test", false],
  ["0.0.0.0/0", "2001:db8::1", false],
  ["2001:DB8:0::1", "2001:db8::1", true],
  ["[2001:db8::1]:443", "2001:db8::1", true],
  ["[2001:db8::1]:80", "2001:db8::1", false],
  ["2001:db8::/32", "2001:db8:5::1", true],
])("whether %j covers %s on port 443 is %s", (list, host, expected) => {
  expect(matches(list, host)).toBe(expected);
});

test("entries that can match nothing are listed, and the others still count", () => {
  const odd = ["<local>", "10.*", "10.0.0.0/33", ":80", "http://a.test", "a.test b.test", "."];
  const list = new NoProxy(`${odd.join()},,c.test`);
  expect(list.ignored).toEqual(odd);
  expect(["a.test", "c.test"].map((host) => list.matches({ host, port: 80 }))).toEqual([false, true]);
});

// There are few labels, so that names often share an ending.
const labels = fc.array(fc.constantFrom("a", "b", "ab", "a-b"), { minLength: 1, maxLength: 3 });
const ports = fc.constantFrom(80, 443);

test("a domain covers exactly the names that end in its labels, on its port", () => {
  const fronts = fc.constantFrom("", ".", "*.");
  holds(
    fc.property(fronts, labels, fc.option(ports), labels, ports, (front, domain, only, host, port) => {
      const extra = host.length - domain.length;
      const isBelow = extra >= (front ? 1 : 0) && domain.every((label, n) => label === host[extra + n]);
      const entry = `${front}${domain.join(".")}${only ? `:${only}` : ""}`;
      expect(matches(entry, host.join("."), port)).toBe(isBelow && (only ?? port) === port);
    }),
  );
});

test("a CIDR covers the addresses that Node's BlockList finds in it", () => {
  const address = fc.array(fc.constantFrom(0, 1, 128, 255), { minLength: 4, maxLength: 4 }).map((it) => it.join("."));
  holds(
    fc.property(address, fc.nat(32), address, (base, bits, host) => {
      const oracle = new BlockList();
      oracle.addSubnet(base, bits);
      expect(matches(`${base}/${bits}`, host)).toBe(oracle.check(host));
    }),
  );
});

test("a list of any text covers what one of its entries covers", () => {
  const names = labels.map((it) => it.join("."));
  const anything = fc.oneof(names, fc.ipV4Extended(), fc.ipV6(), fc.string({ unit: "binary" }), fc.string());
  holds(
    fc.property(fc.array(anything), fc.oneof(names, fc.ipV4(), fc.ipV6()), (entries, host) => {
      expect(matches(entries.join(" , "), host)).toBe(entries.some((entry) => matches(entry, host)));
    }),
  );
});
