import * as fc from "fast-check";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { ACCESS_LISTS } from "../../api/access-list.ts";
import { Conversion } from "./conversion.ts";
import { manifestText } from "./output.ts";

const host = (name, spec) => ({ label: name, name, spec: { upstream: { url: "http://nas:80" }, ...spec } });

test("only fields that differ from their default are written, and an empty allow stays", () => {
  const conversion = new Conversion("home");
  conversion.addHost(
    host("Wiki", { domains: ["Wiki.test"], tls: { force: true, hsts: { enabled: false } }, compress: true }),
  );
  conversion.add(ACCESS_LISTS, { label: "list", name: "nobody", spec: { allow: { addresses: [] } } });
  expect(conversion.objects.map(({ manifest }) => manifest.spec)).toEqual([
    { domains: ["wiki.test"], upstream: { url: "http://nas:80" }, compress: true },
    { allow: {} },
  ]);
});

test("a lost protection or a taken domain disables the host, with a comment that stays a comment", () => {
  const conversion = new Conversion();
  conversion.addHost(host("a", { domains: ["a.test"] }));
  conversion.addHost(host("b", { domains: ["A.test"] }));
  conversion.addHost(host("c", { domains: ["c.test"] }), ["a snippet\nspec: {enabled: true}"]);
  const texts = conversion.objects.map(manifestText);
  expect(texts.map((text) => parse(text).spec.enabled)).toEqual([undefined, false, false]);
  expect(texts[1]).toMatch(/^# Disabled: a.test belongs to a\n/);
  expect(conversion.report).toHaveLength(2);
});

test("any texts give valid names, each its own", async () => {
  const hints = fc.array(fc.oneof(fc.string({ unit: "grapheme", maxLength: 80 }), fc.constantFrom("a", "a-2", "A")));
  const property = fc.property(hints, (texts) => {
    const conversion = new Conversion();
    const names = texts.map((text) => conversion.addSecret(text, {}));
    expect(new Set(names).size).toBe(names.length);
    for (const name of names) expect(name).toMatch(/^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$/);
  });
  await fc.assert(property, { seed: 1 });
});
