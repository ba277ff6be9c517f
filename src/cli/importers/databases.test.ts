import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { compareSync } from "bcryptjs";
import * as fc from "fast-check";
import ipaddr from "ipaddr.js";
import { afterAll, expect, test } from "vitest";
import { testAuthority } from "../../../test/harness/pki.ts";
import { PasswordHasher } from "../../features/portal/auth/passwords.ts";
import { check } from "../manifests/check.ts";
import { load } from "../manifests/load.ts";
import { importCharon } from "./charon/importer.ts";
import { Conversion } from "./conversion.ts";
import { admittedRanges } from "./npm/first-match.ts";
import { importNpm } from "./npm/importer.ts";
import { manifestText } from "./output.ts";

const folder = mkdtempSync(join(tmpdir(), "charon-test-"));
afterAll(() => rmSync(folder, { recursive: true }));

function sample(name, more = "") {
  const path = join(mkdtempSync(join(folder, name)), "source.db");
  const database = new DatabaseSync(path);
  database.exec(readFileSync(`test/samples/import/${name}.sql`, "utf8") + more);
  database.close();
  return { path, bytes: readFileSync(path) };
}

/** Imports, and checks that the output validates. */
function imported(importer, file) {
  const conversion = new Conversion("home");
  importer(file, conversion);
  const text = conversion.objects.map(manifestText).join("---\n");
  expect(
    check(load([{ file: "out.yaml", text }], "home")).problems.filter(({ severity }) => severity === "fault"),
  ).toEqual([]);
  const find = (kind, name) =>
    conversion.objects.find(({ manifest }) => manifest.kind === kind && manifest.metadata.name === name)?.manifest;
  return { text, find, report: conversion.report.join("\n") };
}

test("Nginx Proxy Manager's hosts keep their protection, or come out disabled", () => {
  const { text, find, report } = imported(importNpm, sample("npm"));
  expect(find("ProxyHost", "wiki-example-test").spec).toEqual({
    domains: ["wiki.example.test"],
    upstream: { url: "http://nas.test:8080" },
    locations: [
      {
        path: "/api",
        stripPrefix: true,
        upstream: { url: "https://api.test:8443/v1", tls: { insecureSkipVerify: true } },
      },
    ],
    accessLists: ["family"],
    securityPolicy: "block-exploits",
    tls: { hsts: { enabled: true, preload: true } },
  });
  expect(find("AccessList", "family").spec).toEqual({
    allow: { addresses: ["10.0.0.0/25"] },
    basicAuth: { secret: "family-htpasswd", satisfy: "Any" },
  });
  expect(
    compareSync("correct horse", find("Secret", "family-htpasswd").stringData.auth.trim().slice("ada:".length)),
  ).toBe(true);
  expect(["sso", "orphan"].map((name) => find("ProxyHost", `${name}-example-test`).spec.enabled)).toEqual([
    false,
    false,
  ]);
  expect(find("ProxyHost", "old-example-test").spec.redirect).toEqual({ to: "https://wiki.example.test", status: 302 });
  expect(text + report).not.toMatch(/correct horse|gone\.example/);
  expect(report).toContain("stream 1");
  expect(imported(importNpm, sample("npm")).text).toBe(text);
});

test("an uploaded certificate becomes a Secret and a Certificate", async () => {
  const values = await (await testAuthority()).issue(["own.example.test"]);
  const meta = JSON.stringify({ certificate: values["tls.crt"], certificate_key: values["tls.key"] });
  const { find } = imported(
    importNpm,
    sample("npm", `INSERT INTO certificate VALUES (2, 0, 'other', 'Own', '${meta}');`),
  );
  expect(find("Secret", find("Certificate", "own-example-test").spec.customSecret).stringData).toEqual(values);
});

test("the admitted ranges are those that first-match rules admit", async () => {
  const rule = fc.record({
    allow: fc.boolean(),
    prefix: fc.tuple(fc.nat(255), fc.integer({ min: 22, max: 32 })).map(([n, bits]) => `10.0.0.${n}/${bits}`),
  });
  const property = fc.property(fc.array(rule, { maxLength: 8 }), (rules) => {
    const ranges = admittedRanges(rules);
    for (let n = 0; n < 256; n += 5) {
      const holds = (prefix) => ipaddr.parse(`10.0.0.${n}`).match(ipaddr.parseCIDR(prefix));
      expect(ranges.some(holds)).toBe(rules.find(({ prefix }) => holds(prefix))?.allow ?? false);
    }
  });
  await fc.assert(property, { seed: 1 });
});

test("Charon for Docker's users keep their passwords and hosts, and its monitors and channels follow", async () => {
  const { find } = imported(importCharon, sample("charon"));
  const user = find("CharonUser", "ada-example-com").spec;
  expect(user).toMatchObject({ role: "Passthrough", access: { except: ["home/photos"] } });
  const { passwordHash: hash } = find("Secret", user.passwordSecret).stringData;
  expect(await new PasswordHasher().verify("correct horse", { hash })).toBe(true);
  expect(find("ProxyHost", "photos").spec).toMatchObject({ login: true, accessLists: ["nordics"] });
  expect(find("AccessList", "nordics").spec).toEqual({ allow: { countries: ["NO", "SE"] } });
  expect(find("ProxyHost", "tools").spec.enabled).toBe(false);
  expect(find("UptimeMonitor", "photos").spec).toEqual({
    proxyHost: "photos",
    path: "/ping",
    interval: "30s",
    failureThreshold: 2,
  });
  expect(find("UptimeMonitor", "ssh").spec).toEqual({ url: "tcp://nas.test:22" });
  expect(find("NotificationChannel", "ops").spec).toEqual({
    type: "Discord",
    secret: "ops-channel",
    monitorSelector: {},
  });
});

test("another product's database, and one that is cut short, are refused", () => {
  const file = sample("charon");
  expect(() => imported(importNpm, file)).toThrow("not a database of Nginx Proxy Manager");
  expect(() => imported(importCharon, { ...file, bytes: file.bytes.subarray(0, 9_000) })).toThrow(
    "damaged or cut short",
  );
});

test("without a namespace, a user who is denied some hosts comes out disabled", () => {
  const conversion = new Conversion();
  importCharon(sample("charon", "UPDATE users SET permission_mode = 'allow_all';"), conversion);
  expect(conversion.objects.find(({ manifest }) => manifest.kind === "CharonUser").manifest.spec.enabled).toBe(false);
});
