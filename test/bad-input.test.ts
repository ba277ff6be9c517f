import { describe, expect, test } from "vitest";
import { ACCESS_LISTS } from "../src/api/access-list.ts";
import { CERTIFICATES } from "../src/api/certificate.ts";
import { CHARON_USERS } from "../src/api/charon-user.ts";
import { DNS_PROVIDERS } from "../src/api/dns-provider.ts";
import { NOTIFICATION_CHANNELS } from "../src/api/notification-channel.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { SECURITY_POLICIES } from "../src/api/security-policy.ts";
import { UPTIME_MONITORS } from "../src/api/uptime-monitor.ts";
import { load } from "../src/cli/manifests/load.ts";
import { pathOf } from "../src/platform/kube/client.ts";
import { useCharon } from "./harness/charon.ts";
import { plainSpec, serve } from "./harness/hosts.ts";

const charon = useCharon({ values: { operator: { replicas: 1 }, proxy: { replicas: 1 } } });

const LOCAL_URL = "http://127.0.0.1:5690";

const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const domains = (count) => times(count, (n) => `d${n}.many.test`);
const locations = (count) => times(count, (n) => ({ path: `/p${n}`, stripPrefix: true }));
const addresses = (count) => times(count, (n) => `127.1.${Math.floor(n / 250)}.${1 + (n % 250)}`);

const host = (spec) => [PROXY_HOSTS, { domains: ["app.test"], upstream: { service: "app" }, ...spec }];
const upstream = (fields) => host({ upstream: { service: "app", ...fields } });
const redirect = (fields) => host({ upstream: undefined, redirect: fields });
const path = (typed) => host({ locations: [{ path: typed }] });
const location = (fields) => host({ locations: [{ path: "/a", ...fields }] });
const respond = (fields) => host({ upstream: undefined, respond: fields });
const headers = (set) => host({ headers: { request: { set } } });
const allow = (...typed) => [ACCESS_LISTS, { allow: { addresses: typed } }];
const certificate = (spec) => [CERTIFICATES, { domains: ["app.test"], ...spec }];
const monitor = (spec) => [UPTIME_MONITORS, { url: LOCAL_URL, ...spec }];

/** Each row is what the refusal must say, and the input. */
const BAD = [
  ["spec.email", [CHARON_USERS, { email: "ada" }]],
  ["spec.type", [DNS_PROVIDERS, { type: "cloudflare" }]],
  ["spec.secret", [NOTIFICATION_CHANNELS, { type: "Slack" }]],
  ["exactly one of preset and requests", [SECURITY_POLICIES, { rateLimit: {} }]],
  ...["", "https://app.test", "app.test:80", "a b.test", "a..test", "**", "a.*.test", "192.0.2.1", "a.test\n"].map(
    (domain) => ["spec.domains[0]", host({ domains: [domain] })],
  ),
  ["spec.domains", host({ domains: [] })],
  ["spec.domains", host({ domains: undefined })],
  ["on the host or on each of its locations", host({ upstream: undefined })],
  ["on the host or on each of its locations", host({ upstream: undefined, locations: [{ path: "/a" }] })],
  ["set only one of upstream", host({ redirect: { to: "/a" } })],
  ["spec.upstrem", host({ upstrem: {} })],
  ["spec.enabled", host({ enabled: "yes" })],
  ["exactly one of service and url", upstream({ url: LOCAL_URL })],
  ["spec.upstream.service", upstream({ service: "other/app" })],
  ...[0, 65_536, 1.5, "x".repeat(64)].map((port) => ["spec.upstream.port", upstream({ port })]),
  ["spec.upstream.protocol", upstream({ protocol: "https" })],
  ...["60", "0s", "-1s", ""].map((timeout) => ["spec.upstream.timeout", upstream({ timeout })]),
  ["spec.upstream.hostHeader", upstream({ hostHeader: "{env.HOME}" })],
  ...["127.0.0.1:80", "ftp://127.0.0.1", "http://a:b@127.0.0.1", `${LOCAL_URL}?a`].map((url) => [
    "spec.upstream.url",
    host({ upstream: { url } }),
  ]),
  ["http1 contradicts", upstream({ http1: true, protocol: "H2c" })],
  ...["", "a b", "charon_login"].map((cookie) => ["spec.upstream.affinity.cookie", upstream({ affinity: { cookie } })]),
  ...["healthz", "/a b", "/a#b"].map((path) => ["spec.upstream.healthCheck.path", upstream({ healthCheck: { path } })]),
  ["spec.upstream.retries.statuses", upstream({ retries: { statuses: [200] } })],
  ["set only one of upstream, upstreams", host({ upstreams: [{ service: "app" }] })],
  ["a weight above 0", host({ upstream: undefined, upstreams: [{ service: "app", weight: 0 }] })],
  ["exactly one of service and url", host({ locations: [{ path: "/a", upstreams: [{ weight: 1 }] }] })],
  ["put the port in the url", host({ upstream: { url: LOCAL_URL, port: 80 } })],
  ["protocol contradicts the url", host({ upstream: { url: LOCAL_URL, protocol: "Https" } })],
  ...["new.test", "https://", "/a\r\nb: c", "/a\u0000"].map((to) => ["spec.redirect.to", redirect({ to })]),
  ["spec.redirect.status", redirect({ to: "/a", status: 200 })],
  ["set preservePath: false", redirect({ to: "/a?b" })],
  ...["api", "/api/*", "/a?b", "/a/../b", "/a/%2e%2E/b", "/a%2F..", "/a%3Bb", "/a%5cb"].map((typed) => [
    "spec.locations[0].path",
    path(typed),
  ]),
  ["spec.locations[0].path", location({ path: "/a*", match: "StartsWith" })],
  ["RE2 syntax", location({ path: "", match: "Regex" })],
  ["use rewrite alone", location({ match: "Regex", stripPrefix: true })],
  ["use rewrite alone", location({ rewrite: "/b", replacePrefix: "/c" })],
  ["need match: Regex", location({ rewrite: "/b/$1" })],
  ["spec.locations[0].rewrite", location({ rewrite: "/b?c" })],
  ["spec.locations[0].when.methods[0]", location({ when: { methods: ["GET POST"] } })],
  ["spec.locations[0].maxBodySize", location({ maxBodySize: "10MB" })],
  ["set only one of upstream", location({ respond: {}, redirect: { to: "/b" } })],
  ["spec.respond.status", respond({ status: 101 })],
  ["has no body", respond({ status: 204, body: "ok" })],
  ["spec.respond.contentType", respond({ contentType: "text/html\r\nA: b" })],
  ["spec.accessLists[0]", host({ accessLists: ["a/b/c"] })],
  ["spec.headers.request.set", headers({ "a b": "c" })],
  ["spec.headers.request.set", headers({ a: "b\r\nc: d" })],
  ["spec.headers.response.remove[0]", host({ headers: { response: { remove: ["*"] } } })],
  ...["10MB", "-1", -1, 2 ** 60].map((maxBodySize) => ["spec.maxBodySize", host({ maxBodySize })]),
  ...["10.0.0.0/8/16", "10.0.0.0/33", "10.0.0", "010.0.0.1", "10.0.0.0/08", " 10.0.0.1", "a.test", ""]
    .concat("fe80::1%eth0", "::ffff:10.0.0.1", "::ffff:a00:1/128", "::/129")
    .map((address) => ["spec.allow.addresses[0]", allow(address)]),
  ["spec.sharedWith[0]", [ACCESS_LISTS, { sharedWith: ["team-*"] }]],
  ["spec.domains[0]", certificate({ domains: ["*.*.test"] })],
  ["spec.keyType", certificate({ keyType: "RSA1024" })],
  ["spec.renewBefore", certificate({ renewBefore: "1 month" })],
  ["needs a customSecret", certificate({ issuer: "none" })],
  ["exactly one of url, proxyHost and push", monitor({ proxyHost: "app" })],
  ["path goes with proxyHost", monitor({ path: "/a" })],
  ["spec.url", monitor({ url: "127.0.0.1" })],
  ["spec.interval", monitor({ interval: "999ms" })],
  ["spec.failureThreshold", monitor({ failureThreshold: 0 })],
  ["spec.expect.status[0]", monitor({ expect: { status: ["2xx"] } })],
  ["spec.domains: Too many: 101: must have at most 100", host({ domains: domains(101) })],
  ["spec.locations: Too many: 201: must have at most 200", host({ locations: locations(201) })],
  ["spec.allow.addresses: Too many: 10001: must have at most 10000", allow(...addresses(10_001))],
];

const GOOD = [
  [CHARON_USERS, { email: "ada@app.test" }],
  [DNS_PROVIDERS, { type: "Manual" }],
  [NOTIFICATION_CHANNELS, { type: "Slack", secret: "slack" }],
  [SECURITY_POLICIES, { rateLimit: { preset: "Api" } }],
  host({
    enabled: true,
    upstream: {
      service: "app",
      port: 80,
      hostHeader: "",
      tls: { caSecret: "", serverName: "", insecureSkipVerify: false },
      timeout: "60s",
    },
    locations: [{ path: "/api", upstream: { service: "api" }, stripPrefix: false, accessLists: [] }],
    tls: { enabled: true, force: true, http2: true, issuer: "", hsts: { enabled: false } },
    headers: { request: { set: {}, remove: [] }, response: { set: {}, remove: [] } },
    maxBodySize: "",
  }),
  host({ domains: ["App.Test.", "*.bücher.test", "例え.test", "localhost", "_a.1.test", `${"😀".repeat(40)}.test`] }),
  ...[0, 1024, "1024", "1.5Gi", "100M"].map((maxBodySize) => host({ maxBodySize })),
  ...["http", "8080", 65_535].map((port) => upstream({ port })),
  host({ upstream: { url: "https://[::1]:8443/base/" } }),
  ...["/", "/.well-known", "/a%20b", "/100%"].map(path),
  headers({ a: "", b: "ü\t{}", c: "😀".repeat(5000) }),
  // White space to JavaScript, but not to the API server.
  redirect({ to: "https://new.test/a\u3000b" }),
  host({ upstream: { url: `${LOCAL_URL}/a\u00a0b` } }),
  host({ domains: ["\ufeffapp.test"] }),
  allow("0.0.0.0/0", "::/0", "10.1.2.3/8", "2001:DB8::1", "64:ff9b::192.0.2.1", "::192.0.2.1"),
  [ACCESS_LISTS, {}],
  [ACCESS_LISTS, { allow: {}, sharedWith: ["*"] }],
  certificate({ customSecret: "", issuer: "", keyType: "ECDSA256", renewBefore: "" }),
  monitor({ interval: "1000ms", timeout: "1h30m", request: { headers: {}, body: "", caSecret: "" } }),
];

/** The API server's refusal, if any. It is a dry run, so nothing is served or checked. */
function refusalOf({ apiVersion, kind, ...type }, spec) {
  const target = `${pathOf({ apiVersion, ...type }, type.namespaced ? { namespace: "default" } : {})}?dryRun=All&fieldValidation=Strict`;
  return charon.cluster.client
    .request("POST", target, { body: { apiVersion, kind, metadata: { name: "x" }, spec } })
    .then(
      () => undefined,
      (error) => error.message,
    );
}

function faultsOf({ apiVersion, kind }, spec) {
  const text = JSON.stringify({ apiVersion, kind, metadata: { name: "x" }, spec });
  return load([{ file: "x.json", text }], "default").problems;
}

const title = ([kind, spec]) => `${kind.kind} ${JSON.stringify(spec).slice(0, 140)}`;

describe.concurrent("the API server and validate both", () => {
  for (const [says, [kind, spec]] of BAD) {
    test(`refuse ${title([kind, spec])}`, async () => {
      expect(await refusalOf(kind, spec)).toEqual(expect.stringContaining(says));
      expect(faultsOf(kind, spec)).not.toEqual([]);
    });
  }

  for (const [kind, spec] of GOOD) {
    test(`accept ${title([kind, spec])}`, async () => {
      expect(await refusalOf(kind, spec)).toBeUndefined();
      expect(faultsOf(kind, spec)).toEqual([]);
    });
  }
});

test.concurrent.for([
  ["{allow: {countries: [NO]}}", false],
  ['{allow: {countries: ["NO"]}}', true],
  ["{allow: &a {countries: [DE]}, deny: {<<: *a}}", true],
  ["{sharedWith: [2026-01-01]}", true],
])("kubectl and validate both read %s alike", async ([spec, isValid]) => {
  const text = `apiVersion: charon.dev/v1alpha1\nkind: AccessList\nmetadata: {name: x}\nspec: ${spec}\n`;
  const { code, stderr } = await charon.cluster.kubectl(
    ["apply", "--dry-run=server", "-n", "default", "-f", "-"],
    text,
  );
  expect(code === 0, stderr).toBe(isValid);
  expect(load([{ file: "x.yaml", text }], "default").problems.length === 0).toBe(isValid);
});

test("a host and a list at every limit are served", async () => {
  const t = await charon.tenant();
  await t.upstream();
  const clients = addresses(10_000);
  await t.add(ACCESS_LISTS, "list", { allow: { addresses: clients }, deny: { addresses: clients.with(-1, "::1") } });
  await serve(t, { domains: domains(100), locations: locations(200), accessLists: ["list"] });
  const url = "http://d99.many.test/p199/x";
  expect((await charon.fetch(url, { from: clients.at(-1) })).json().url).toBe("/x");
  expect(await charon.code(url, { from: clients.at(-2) })).toBe(403);
});

test.concurrent.for([
  ["spec.domains[0]", "InvalidDomain", { domains: ["-a.test"] }],
  ["spec.domains[0]", "InvalidDomain", { domains: ["a\u00a0b.test"] }],
  ["spec.upstream.url", "InvalidURL", { upstream: { url: "http://127.0.0.1:99999" } }],
  ["spec.upstream.port", "PortNotFound", { upstream: { service: "app", port: 81 } }],
  [
    "spec.upstream.tls.caSecret",
    "InvalidCA",
    { upstream: { service: "app", protocol: "Https", tls: { caSecret: "junk" } } },
  ],
  ["spec.locations[1].path", "DuplicateLocation", { locations: [{ path: "/api" }, { path: "/API/" }] }],
  ["spec.locations[0].upstream", "ServiceNotFound", { locations: [{ path: "/a", upstream: { service: "none" } }] }],
  ["spec.redirect.to", "InvalidURL", { redirect: { to: "https://new.test:port" } }],
])("a fault in %s gets the reason %s, while another host is served and updated", async ([field, reason, spec]) => {
  const t = await charon.tenant();
  await Promise.all([t.upstream(), t.secret("junk", { "ca.crt": "no certificate" })]);
  const url = await serve(t, {}, "good");
  await t.create(PROXY_HOSTS, "bad", plainSpec(t, spec));
  await t.until(PROXY_HOSTS, "bad", "Ready", { status: "False", reason, message: expect.stringContaining(field) });
  await t.edit(PROXY_HOSTS, "good", { headers: { response: { set: { "x-edited": "yes" } } } });
  await t.ready(PROXY_HOSTS, "good");
  expect(await charon.fetch(url)).toMatchObject({ status: 200, headers: { "x-edited": "yes" } });
});
