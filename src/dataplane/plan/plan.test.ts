import * as fc from "fast-check";
import { afterEach, expect, test, vi } from "vitest";
import { testAuthority } from "../../../test/harness/pki.ts";
import { ingressRule, NGINX, putManifest, SETTINGS } from "../../../test/harness/store.ts";
import { secretData } from "../../api/core.ts";
import { MANAGED } from "../../api/kind.ts";
import { keyOf, nameOf } from "../../api/object.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import { revealingJson } from "../../platform/pki/sensitive.ts";
import { Store } from "../../platform/store/store.ts";
import { Plan } from "./plan.ts";
import { rowId } from "./rows.ts";

afterEach(() => vi.useRealTimers());

const authority = await testAuthority();
const pairs = await Promise.all([
  authority.issue(["*.x.test"]),
  authority.issue(["a.x.test", "y.test"]),
  authority.issue(["b.x.test", "*.x.test"], { lifetimeMs: 3_600_000 }),
]);

// Few names, so that objects keep colliding with and referring to one another.
const one = fc.constantFrom;
const some = (item, minLength = 0) => fc.array(item, { minLength, maxLength: 2 });
const namespace = one("n1", "n2");
const domains = some(one("a.x.test", "A.X.test.", "b.x.test", "*.x.test", "y.test"), 1);
const sharedWith = some(one("n1", "*"));
const accessLists = some(one("l1", "n1/l1", "n2/l2"));
const securityPolicy = one("", "", "p1", "n1/p2");
const upstream = fc.record({ service: one("s1", "s2"), port: one(undefined, 80, "web") });
const object = (kind, name, fields) =>
  fc.record({
    kind: one(kind),
    metadata: fc.record({
      name,
      namespace,
      labels: one(MANAGED, { ...MANAGED, tier: "public" }),
      creationTimestamp: one("2024", "2025"),
    }),
    ...fields,
  });
const manifest = fc.oneof(
  {
    weight: 3,
    arbitrary: object("ProxyHost", one("h1", "h2"), {
      spec: fc.record({
        domains,
        upstream,
        accessLists,
        securityPolicy,
        enabled: one(true, true, false),
        locations: some(
          fc.record({ path: one("/a", "/a/", "/a/b"), match: one("Prefix", "Exact"), accessLists, securityPolicy }),
        ),
      }),
    }),
  },
  {
    weight: 2,
    arbitrary: fc.record({
      kind: one("Ingress"),
      metadata: fc.record({
        name: one("i1", "i2"),
        namespace,
        creationTimestamp: one("2024", "2025"),
        annotations: one({}, { [`${NGINX}/allowlist-source-range`]: "10.0.0.0/8" }, { [`${NGINX}/auth-url`]: "x" }),
      }),
      spec: fc.record({
        ingressClassName: one("charon", "charon", "other"),
        tls: one(undefined, [{ secretName: "own" }]),
        rules: some(
          fc
            .tuple(one("a.x.test", "*.x.test", "y.test"), one("/", "/a"))
            .map(([host, path]) => ingressRule(host, path, "s1")),
        ),
      }),
    }),
  },
  fc.record({
    kind: one("Service"),
    metadata: fc.record({ name: one("s1"), namespace, annotations: one({ "charon.dev/domains": "y.test, b.x.test" }) }),
    spec: fc.record({ clusterIP: one("10.0.0.2"), ports: some(one({ port: 80 })) }),
  }),
  object("AccessList", one("l1", "l2"), { spec: fc.record({ sharedWith, allow: one(undefined, {}) }) }),
  object("SecurityPolicy", one("p1", "p2"), {
    spec: fc.record({
      sharedWith,
      hostSelector: one(undefined, {}, { matchLabels: { tier: "public" } }),
      headers: one(undefined, { preset: "Basic" }),
      rateLimit: one(undefined, { preset: "Login" }, { requests: 5, exempt: ["192.0.2.1"] }),
      waf: one(undefined, {}, { mode: "Detect" }),
      blockExploits: one(undefined, true, false),
    }),
  }),
  object("Certificate", one("c1", "c2"), { spec: fc.record({ domains, sharedWith, customSecret: one("", "own") }) }),
  object("Secret", one("own", "c1-tls", "c2-tls"), { data: one(...[...pairs, {}].map(secretData)) }),
  object("Service", one("s1", "s2"), {
    spec: fc.record({ clusterIP: one("10.0.0.1", "None"), ports: some(one({ port: 80 }, { name: "web", port: 81 })) }),
  }),
  fc.record({
    kind: one("EndpointSlice"),
    metadata: fc.record({
      name: one("e1", "e2"),
      namespace,
      labels: fc.record({ "kubernetes.io/service-name": one("s1", "s2") }),
    }),
    addressType: one("IPv4"),
    ports: some(one({ port: 8080 }, { name: "web", port: 8081 }), 1),
    endpoints: some(one({ addresses: ["10.1.0.1"] }, { addresses: ["10.1.0.2"] })),
  }),
  fc.record({
    kind: one("Namespace"),
    metadata: fc.record({ name: namespace, annotations: one({}, { "charon.dev/allowed-domains": "*.x.test" }) }),
  }),
);
const settings = { ...SETTINGS, security: { ...SETTINGS.security, policyNamespaces: ["n1"] } };
const change = fc.record({ manifest, remove: one(false, false, false, true) });
const step = fc.record({
  changes: fc.array(change, { maxLength: 4 }),
  minutes: one(0, 0, 0, 25),
  isSliced: fc.boolean(),
});

function applyRefresh(tables, { put, removed }) {
  for (const id of removed) tables.delete(id);
  for (const { table, key, value } of put) tables.set(rowId(table, key), revealingJson(value));
  return tables;
}

const sitesIn = (tables) =>
  [...tables]
    .filter(([id]) => id.startsWith("sites:"))
    .map(([id, json]) => [id.slice("sites:".length), JSON.parse(json)]);

/** The rows that some other row names and that the proxy would lack. */
function danglingReferences(tables) {
  const all = [...tables.values()].join();
  const named = (pattern, table) => [...all.matchAll(pattern)].map(([, key]) => rowId(table, key));
  return [
    ...named(/"charon_client":\{"set":"([^"]+)"/g, "addressSets"),
    ...named(/"charon_shared","key":"([^"]+)"/g, "shared"),
    ...named(/"keyPairs":\["([^"]+)"/g, "keyPairs"),
  ].filter((id) => !tables.has(id));
}

/** The statuses are all that a new leader inherits. An Ingress's or a Service's is on its copy. */
function writeStatuses(store, tables) {
  const sites = new Map(sitesIn(tables));
  for (const [key, { domains }] of sites) {
    const metadata = { ...nameOf(key), labels: MANAGED, ownerReferences: [{ kind: "Ingress" }] };
    const spec = { domains, redirect: { to: "/" } };
    if (!store.get(PROXY_HOSTS, key)) putManifest(store, { kind: "ProxyHost", metadata, spec });
  }
  for (const host of store.all(PROXY_HOSTS)) {
    store.put(PROXY_HOSTS, { ...host, status: { domains: sites.get(keyOf(host.metadata))?.domains } });
  }
}

const resolutions = (plan) => new Map([...plan.hosts].map(([key, { resolution }]) => [key, resolution]));

test("recomputing only what changed gives what a full recompute gives", async () => {
  const property = fc.property(fc.array(step, { minLength: 10, maxLength: 25 }), (steps) => {
    vi.useRealTimers();
    vi.useFakeTimers();
    const store = new Store();
    const plan = new Plan({ store, settings });
    const tables = new Map();
    for (const { changes, minutes, isSliced } of steps) {
      for (const { manifest, remove } of changes) {
        const { namespace, name } = manifest.metadata;
        if (remove) store.delete(manifest, namespace ? `${namespace}/${name}` : name);
        else putManifest(store, manifest);
      }
      vi.advanceTimersByTime(minutes * 60_000);
      const settle = () => {
        while (plan.hasWork) {
          applyRefresh(tables, plan.refresh(isSliced ? 0 : Infinity));
          expect(danglingReferences(tables)).toEqual([]);
        }
      };
      settle();
      writeStatuses(store, tables);
      settle();

      const done = new AbortController();
      const fresh = new Plan({ store, settings, signal: done.signal });
      expect(tables).toEqual(applyRefresh(new Map(), fresh.refresh()));
      expect(resolutions(plan)).toEqual(resolutions(fresh));
      done.abort();
      const served = sitesIn(tables).flatMap(([, { domains }]) => domains);
      expect(served).toEqual([...new Set(served)]);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
});

test("a change recomputes only the hosts that read it, and an edited list touches no site", () => {
  const store = new Store();
  const put = (kind, name, spec) => putManifest(store, { kind, metadata: { name }, spec });
  put("AccessList", "office", {});
  put("ProxyHost", "a", { domains: ["a.test"], upstream: { service: "a" }, accessLists: ["office"] });
  put("ProxyHost", "b", { domains: ["b.test"], upstream: { service: "b" } });
  const plan = new Plan({ store, settings: SETTINGS });
  const site = ({ put }) => put.find(({ key }) => key === "default/a").value;
  const before = site(plan.refresh());

  put("Service", "unrelated", { clusterIP: "10.0.0.1", ports: [{ port: 80 }] });
  expect(plan.refresh().recomputed).toEqual([]);
  put("Service", "b", { clusterIP: "10.0.0.2", ports: [{ port: 80 }] });
  expect(plan.refresh().recomputed.map(({ key }) => key)).toEqual(["default/b"]);
  put("AccessList", "office", { allow: { localNetworks: true } });
  expect(site(plan.refresh())).toEqual(before);
});
