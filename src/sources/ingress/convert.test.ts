import * as fc from "fast-check";
import { expect, test } from "vitest";
import { convertIngresses } from "./convert.ts";

const backendOf = (name) => ({ service: { name, port: { number: 80 } } });
const upstreamOf = (service) => ({ service, port: 80 });

function ingress(name, { path = "/", pathType = "Prefix", host = "a.test", nginx = {}, meta = {}, spec = {} } = {}) {
  const annotations = Object.fromEntries(
    Object.entries(nginx).map(([key, value]) => [
      key.includes("/") ? key : `nginx.ingress.kubernetes.io/${key}`,
      String(value),
    ]),
  );
  return {
    metadata: { name, namespace: "home", annotations, ...meta },
    spec: { rules: [{ host, http: { paths: [{ path, pathType, backend: backendOf(name) }] } }], ...spec },
  };
}

function convert(...ingresses) {
  const { objects, notes } = convertIngresses(ingresses);
  const of = (name) => objects.find(({ kind }) => kind.kind === name);
  return { objects, notes, of, host: JSON.parse(JSON.stringify(of("ProxyHost")?.spec ?? null)) };
}

test("Ingresses share a host: the oldest wins a path, and gates stay on their own paths", () => {
  const { host, notes, of } = convert(
    ingress("new", { path: "/api/", meta: { creationTimestamp: "2025-01-01T00:00:00Z" } }),
    ingress("old", { path: "/api", meta: { creationTimestamp: "2024-01-01T00:00:00Z" } }),
    ingress("exact", { path: "/api", pathType: "Exact" }),
    ingress("root", { nginx: { "allowlist-source-range": "10.0.0.0/8", "denylist-source-range": "10.0.0.1" } }),
  );
  expect(host.accessLists).toBeUndefined();
  expect(host.locations).toEqual([
    { path: "/api", match: "Exact", caseSensitive: true, upstream: upstreamOf("exact") },
    { path: "/", upstream: upstreamOf("root"), accessLists: [of("AccessList")?.name] },
    { path: "/api", caseSensitive: true, upstream: upstreamOf("old") },
  ]);
  expect(of("AccessList")?.spec).toEqual({ allow: { addresses: ["10.0.0.0/8"] }, deny: { addresses: ["10.0.0.1"] } });
  expect(notes).toEqual([{ ingress: "new", message: expect.stringContaining("Ingress old has it"), closes: false }]);
});

test("a default backend takes what no path does, and gives way to a path", () => {
  const fallback = ingress("a", { path: "/x", spec: { defaultBackend: backendOf("rest") } });
  expect(convert(fallback).host.upstream.service).toBe("rest");
  expect(convert(fallback, ingress("b")).host.upstream.service).toBe("b");
});

test("spec.tls gives a Certificate and forces HTTPS, and the stricter host-wide setting wins", () => {
  const spec = { tls: [{ hosts: ["*.test"], secretName: "star" }] };
  const lax = ingress("a", { spec, nginx: { "ssl-redirect": false, "proxy-body-size": "1g" } });
  expect(convert(ingress("a")).host.tls.force).toBe(false);
  expect(convert(ingress("a", { nginx: { "force-ssl-redirect": true } })).host.tls.force).toBe(true);
  expect(convert(lax).host).toMatchObject({ tls: { force: false }, maxBodySize: "1Gi" });
  const { host, of } = convert(lax, ingress("b", { path: "/b", nginx: { "proxy-body-size": "8M" } }));
  expect(host).toMatchObject({ tls: { force: true }, maxBodySize: "8Mi" });
  expect(of("Certificate")?.spec).toEqual({ domains: ["a.test"], customSecret: "star", issuer: "none" });
});

test.each([
  [
    [
      { hosts: ["b.test"], secretName: "other" },
      { hosts: ["A.test"], secretName: "own" },
    ],
    "own",
  ],
  [[{ hosts: ["a.test"] }, { secretName: "any" }, { hosts: ["a.test"], secretName: "late" }], "any"],
  [
    [
      { hosts: ["*.test"], secretName: "star" },
      { hosts: ["a.test"], secretName: "exact" },
    ],
    "star",
  ],
  [[{ hosts: ["a.test"] }], undefined],
])("the first Secret for a name in %j is %s", (tls, secret) => {
  const { host, of } = convert(ingress("a", { spec: { tls } }));
  expect([of("Certificate")?.spec.customSecret, host.tls.force]).toEqual([secret, true]);
});

test.each([
  [{ "backend-protocol": "HTTPS" }, { upstream: { protocol: "Https", tls: { insecureSkipVerify: true } } }],
  [{ "backend-protocol": "GRPC" }, { upstream: { protocol: "H2c" } }],
  [{ "upstream-vhost": "in.test", "proxy-read-timeout": 90 }, { upstream: { hostHeader: "in.test", timeout: "90s" } }],
  [{ "permanent-redirect": "https://b.test$request_uri" }, { redirect: { to: "https://b.test", preservePath: true } }],
  [{ "temporal-redirect": "https://b.test/x" }, { redirect: { status: 302, preservePath: false } }],
  [{ "app-root": "/app" }, { locations: [{ path: "/", match: "Exact", redirect: { to: "/app", status: 302 } }] }],
  [{ "rewrite-target": "/", "proxy-buffering": "off" }, { upstream: upstreamOf("a") }],
])("%j carries over", (nginx, spec) => {
  expect(convert(ingress("a", { nginx })).host).toMatchObject({ enabled: true, ...spec });
});

test("two rate limits become one that is within both", () => {
  const { of } = convert(ingress("a", { nginx: { "limit-rps": 10, "limit-rpm": 120 } }));
  expect(of("SecurityPolicy")?.spec).toEqual({ rateLimit: { requests: 120, per: "1m", burst: 50 } });
});

test.each([
  ["/p(/|$)(.*)", "/$2", { path: "/p", stripPrefix: true }],
  ["/p/(.*)", "/v2/$1", { path: "/p", replacePrefix: "/v2" }],
  ["/p(/.*)", "$1", { path: "/p", stripPrefix: true }],
  ["/p(/|$)(.*)", "/p/$2", { path: "/p" }],
  ["/(.*)", "/app/$1", { path: "/", replacePrefix: "/app" }],
])("%s rewritten to %s is a prefix", (path, target, location) => {
  const { host } = convert(ingress("a", { path, nginx: { "rewrite-target": target } }));
  expect(host).toMatchObject({ enabled: true });
  expect(host.locations).toEqual([{ ...location, upstream: upstreamOf("a") }]);
});

test.each([
  { nginx: { "auth-url": "https://sso.test/hunter2" } },
  { nginx: { "configuration-snippet": "hunter2" } },
  { nginx: { "never-heard-of": "x" } },
  { nginx: { satisfy: "any" } },
  { nginx: { "whitelist-source-range": "10.0.0.0/8, hunter2" } },
  { nginx: { "auth-type": "basic" } },
  { nginx: { "auth-type": "basic", "auth-secret": "other/users" } },
  { nginx: { "traefik.ingress.kubernetes.io/router.middlewares": "sso" } },
  { path: "/v[0-9]+/x", pathType: "ImplementationSpecific" },
  { path: "/p", nginx: { "rewrite-target": "/" } },
  { path: "/p(/|$)(.*)", nginx: { "rewrite-target": "/$1" } },
  { path: "/p.*", nginx: { "use-regex": true, "limit-rps": 1 } },
  { path: "/a;b" },
])("%j closes the whole host, without quoting a value", (options) => {
  const { host, notes, of } = convert(ingress("open", { path: "/open" }), ingress("shut", options));
  expect(host.enabled).toBe(false);
  expect(of("ProxyHost")?.lost).not.toEqual([]);
  expect(notes).toContainEqual(expect.objectContaining({ ingress: "shut", closes: true }));
  expect(JSON.stringify(notes)).not.toContain("hunter2");
});

test.each([
  { host: "" },
  { host: "10.0.0.1" },
  { nginx: { canary: true } },
  { spec: { rules: [], defaultBackend: backendOf("a") } },
  { spec: { rules: [{ host: "a.test", http: { paths: [{ path: "/", backend: {} }] } }] } },
])("%j is left out with a note", (options) => {
  const { objects, notes } = convert(ingress("a", options));
  expect(objects).toEqual([]);
  expect(notes[0]).toMatchObject({ ingress: "a", closes: false });
});

test("a name does not depend on the other hosts", () => {
  const [one, other] = [ingress("a", { host: "a-b.test" }), ingress("b", { host: "a.b.test" })];
  const names = (...ingresses) => convert(...ingresses).objects.map(({ name }) => name);
  expect(names(one, other)).toEqual([...names(one), ...names(other)]);
  expect(names(one)).not.toEqual(names(other));
});

test("any text gives only valid objects", async () => {
  const text = fc.oneof(fc.string(), fc.webPath(), fc.constantFrom("/%zz", "/$1", "999999999999g", "0"));
  const keys = ["rewrite-target", "app-root", "proxy-body-size", "limit-rps", "auth-secret", "permanent-redirect"];
  const options = fc.record({
    path: text,
    host: fc.oneof(text, fc.constantFrom("a.test", "*.a.test")),
    nginx: fc.dictionary(fc.constantFrom(...keys), text),
  });
  const property = fc.property(fc.array(options), (all) => {
    for (const { kind, name, spec } of convert(...all.map((one, n) => ingress(`i${n}`, one))).objects) {
      expect(kind.spec.safeParse(spec).error).toBeUndefined();
      expect(name).toMatch(/^[a-z0-9]([-a-z0-9]{0,50}[a-z0-9])?$/);
    }
  });
  await fc.assert(property, { seed: 1 });
});
