import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { testAuthority } from "../../../../test/harness/pki.ts";
import { projectPath } from "../../../local/project.ts";
import { adaptCaddyfile } from "../../caddy-adapter.ts";
import { check } from "../../manifests/check.ts";
import { load } from "../../manifests/load.ts";
import { Conversion } from "../conversion.ts";
import { manifestText } from "../output.ts";
import { caddyImporter } from "./importer.ts";

const folder = mkdtempSync(join(tmpdir(), "charon-caddyfile-"));
afterAll(() => rmSync(folder, { recursive: true }));

/** Whatever is imported must pass `charon validate`. */
async function imported(content) {
  const conversion = new Conversion();
  await caddyImporter(adaptCaddyfile)({ path: join(folder, "Caddyfile"), bytes: Buffer.from(content) }, conversion);
  const text = conversion.objects.map(manifestText).join("---\n");
  expect(check(load([{ file: "out.yaml", text }], "default")).problems).toEqual([]);
  const specs = (kind) =>
    conversion.objects.filter(({ manifest }) => manifest.kind === kind).map(({ manifest }) => manifest.spec);
  return { text, report: conversion.report.join("\n"), hosts: specs("ProxyHost"), specs };
}

const site = (body) => `a.test {\n${body}\nreverse_proxy app:80\n}\n`;

test("the sample becomes tidy hosts, and its password stays out of the report", async () => {
  const { hosts, report } = await imported(readFileSync(projectPath("test/samples/import/caddyfile.txt")));
  expect(hosts).toEqual([
    {
      domains: ["app.example.com", "www.app.example.com"],
      upstream: { url: "http://web:3000" },
      locations: [
        { path: "/api", upstream: { url: "http://api:8080" }, stripPrefix: true },
        { path: "/admin", upstream: { url: "http://admin:9000" }, accessLists: ["app-example-com-users"] },
        { path: "/api", match: "Exact", upstream: { url: "http://web:3000" } },
      ],
      headers: {
        response: {
          set: { "strict-transport-security": "max-age=31536000; includeSubDomains", "x-frame-options": "DENY" },
          remove: ["server"],
        },
      },
      compress: true,
      maxBodySize: 10_000_000,
    },
    {
      domains: ["nas.example.com"],
      upstream: { url: "https://192.168.1.20:5001", tls: { insecureSkipVerify: true } },
      accessLists: ["nas-example-com-allow"],
      tls: { issuer: "internal" },
    },
    { domains: ["old.example.com"], redirect: { to: "https://app.example.com" } },
    { domains: ["sso.example.com"], enabled: false, upstream: { url: "http://wiki:3000" } },
    { domains: ["printer.example.com"], upstream: { url: "http://192.168.1.30:631" }, tls: { enabled: false } },
  ]);
  expect(report).toContain("sso.example.com: disabled: forward_auth");
  expect(report).not.toContain("$2a$");
});

test.each([
  ["@m method POST\nrespond @m 403", "a method matcher"],
  ["@m not header X-Key 1\nabort @m", "a header matcher"],
  ["@m path *.php\nrespond @m 403", "the path pattern *.php"],
  ["respond /admin* 403", "/admin… would lose its protection"],
  ["@m remote_ip 10.0.0.0/8\nreverse_proxy @m other:80", "routing by client address"],
  ["@m remote_ip {$CHARON_TEST_UNSET}\nrespond @m 403", "a remote_ip matcher"],
  ["rewrite * /index.php", "a rewrite"],
  ["request_header -X-Auth-*", "removing the request headers"],
  ["bind 127.0.0.1", "listens only on 127.0.0.1:443"],
  ["tls {\nclient_auth {\nmode require\n}\n}", "client_authentication"],
])("%j disables the host", async (body, reason) => {
  const { hosts, text } = await imported(site(body));
  expect(hosts).toMatchObject([{ enabled: false }]);
  expect(text).toContain(reason);
});

test("a pattern that ends inside a segment is reported", async () => {
  const { hosts, report } = await imported(site("reverse_proxy /api* api:80"));
  expect(hosts[0].locations).toEqual([{ path: "/api", upstream: { url: "http://api:80" } }]);
  expect(report).toContain("/api… is handled differently");
});

test("a wildcard does not take over a name whose own site is disabled", async () => {
  const { hosts } = await imported(
    `${site("forward_auth sso:80 {\nuri /v\n}").replace("a.test", "x.a.test")}*.a.test {\nreverse_proxy app:80\n}`,
  );
  expect(hosts.map(({ enabled }) => enabled)).toEqual([false, false]);
});

test("a request header with a secret or placeholder is removed, and further upstreams are reported", async () => {
  const { hosts, text, report } = await imported(
    "a.test {\nreverse_proxy a:1 b:2 {\nheader_up Authorization hunter2\nheader_up X-User {http.auth.user.id}\nheader_up Host {upstream_hostport}\n}\n}",
  );
  expect(hosts[0].headers).toEqual({ request: { remove: ["authorization", "x-user"] } });
  expect(hosts[0].upstream).toEqual({ url: "http://a:1", hostHeader: "a:1" });
  expect(text + report).not.toContain("hunter2");
  expect(report).toContain("only the first upstream");
});

test("a site on both schemes is one host that does not force HTTPS", async () => {
  const { hosts } = await imported("http://a.test, https://a.test {\nreverse_proxy app:80\n}");
  expect(hosts).toEqual([{ domains: ["a.test"], upstream: { url: "http://app:80" }, tls: { force: false } }]);
});

test("certificate files become a Certificate, and missing ones a note", async () => {
  const pair = await (await testAuthority()).issue(["a.test"]);
  for (const [name, pem] of Object.entries(pair)) writeFileSync(join(folder, name), pem);
  const { specs } = await imported(site("tls tls.crt tls.key"));
  expect(specs("Certificate")).toEqual([{ domains: ["a.test"], customSecret: "a-test-tls", issuer: "none" }]);
  expect((await imported(site("tls gone.crt gone.key"))).report).toContain("gone.crt and its key cannot be read");
});

test.each(["utf8", "utf16le"])("%s with a BOM and CRLF imports its neighbours like a clean file", async (encoding) => {
  writeFileSync(join(folder, "shared.caddy"), "encode gzip\r\n");
  const saved = `\uFEFF${site("import shared.caddy").replaceAll("\n", "\r\n")}`;
  expect((await imported(Buffer.from(saved, encoding))).text).toBe((await imported(site("encode gzip"))).text);
});

test("Caddy JSON is read directly, and an unknown handler disables the host", async () => {
  const handle = [{ handler: "rate_limit" }, { handler: "reverse_proxy", upstreams: [{ dial: "app:80" }] }];
  const servers = { main: { listen: [":443"], routes: [{ match: [{ host: ["a.test"] }], handle }] } };
  const { hosts } = await imported(JSON.stringify({ apps: { http: { servers } } }));
  expect(hosts).toEqual([{ domains: ["a.test"], enabled: false, upstream: { url: "http://app:80" } }]);
});

test.each([
  ["a.test {\nreverse_proxy app:80\n", "is not a Caddyfile that Caddy takes"],
  ['{"apps": {"http"', "is not valid JSON"],
  ['{"name": "other"}', "has no Caddy sites"],
  ["SQLite format 3\0", "is not text"],
])("%j is refused", async (content, message) => {
  await expect(imported(content)).rejects.toThrow(message);
});
