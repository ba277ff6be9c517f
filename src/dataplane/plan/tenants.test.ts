import { setImmediate } from "node:timers/promises";
import { describe, expect, test, vi } from "vitest";
import { testAuthority } from "../../../test/harness/pki.ts";
import { ingressRule, NGINX, putManifest, SETTINGS } from "../../../test/harness/store.ts";
import { secretData } from "../../api/core.ts";
import { MANAGED } from "../../api/kind.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import { stalled } from "../../api/status.ts";
import { Store } from "../../platform/store/store.ts";
import { putServedNamespaces } from "../../platform/store/territory.ts";
import { viewOf } from "../../platform/store/view.ts";
import { hostStatus } from "../../sources/hosts/host-status.ts";
import { conflictingDomain } from "../../sources/hosts/served-names.ts";
import { convertIngresses } from "../../sources/ingress/convert.ts";
import { nameFor } from "../../sources/ingress/share.ts";
import { explain } from "../explain/explain.ts";
import { Plan } from "./plan.ts";
import { rowId } from "./rows.ts";

const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const BIG_HEADERS = { set: Object.fromEntries(times(100, (n) => [`X-${n}`, "x".repeat(8_000)])) };
const LOCATIONS = times(200, (n) => ({ path: `/p${n}` }));
const HTPASSWD = `guest:{SHA}${"A".repeat(27)}=`;
const REDIRECT = { to: "https://example.org" };

function cluster(options = {}) {
  const store = new Store();
  const plan = new Plan({ store, settings: SETTINGS, ...options });
  const rows = new Map();
  let age = 0;
  function put(kind, key, spec, { metadata, ...rest } = {}) {
    const [namespace, name] = key.split("/");
    const creationTimestamp = new Date(1e12 + 1_000 * age++).toISOString();
    putManifest(store, { kind, metadata: { namespace, name, creationTimestamp, ...metadata }, spec, ...rest });
  }
  function refresh(forMs) {
    const result = plan.refresh(forMs);
    for (const id of result.removed) rows.delete(id);
    for (const row of result.put) rows.set(rowId(row.table, row.key), row);
    return result;
  }
  for (const namespace of ["a", "b"])
    put("Service", `${namespace}/app`, { clusterIP: "10.0.0.1", ports: [{ port: 80 }] });
  return {
    ...{ store, plan, rows, put, refresh },
    host: (key, domains, spec, rest) => put("ProxyHost", key, { domains, upstream: { service: "app" }, ...spec }, rest),
    ingress: (key, rules, annotations, metadata) =>
      put("Ingress", key, { ingressClassName: "charon", rules }, { metadata: { annotations, ...metadata } }),
    /** The key of the site that has a domain. */
    serving(domain) {
      refresh();
      return [...rows.values()]
        .filter(({ table, value }) => table === "sites" && value.domains.includes(domain))
        .map(({ key }) => key);
    },
    reasons: (key) => [...plan.hosts.get(key).resolution.invalid, ...plan.hosts.get(key).resolution.unresolved],
    /** The status of a refusal, or the verdict. */
    ask(domain, path = "/") {
      const question = { https: true, domain, path, client: { address: "192.0.2.1" } };
      const { status, verdict } = explain(question, { view: viewOf(store, Date.now), settings: SETTINGS, bans: [] });
      return status ?? verdict;
    },
    bytes: () => [...rows.values()].reduce((sum, { value }) => sum + JSON.stringify(value).length, 0),
  };
}

describe("a name belongs to whoever serves it", () => {
  const ingressHost = `a/${nameFor("app.test")}`;

  test.for([
    ["an unknown annotation", [ingressRule("app.test")], { [`${NGINX}/auth-url`]: "x" }],
    ["a path that no location can hold", [ingressRule("app.test", "/a;b")], {}],
  ])("an Ingress that is closed by %s keeps its name from an older host that waits", ([, rules, annotations]) => {
    const c = cluster();
    c.host("b/waiting", ["other.test"]);
    c.ingress("a/app", [ingressRule("app.test")]);
    c.refresh();
    c.host("b/waiting", ["app.test"], {}, { metadata: { creationTimestamp: "2000" } });
    c.ingress("a/app", rules, annotations);
    expect(c.serving("app.test")).toEqual([ingressHost]);
    expect(c.rows.get(`sites:${ingressHost}`).value.routes).toMatchObject([{ handle: [{ status: 503 }] }]);
    expect(c.reasons("b/waiting")[0].message).toContain("app.test belongs to Ingress a/app");

    c.ingress("a/app", [ingressRule("app.test")]);
    expect(c.serving("app.test")).toEqual([ingressHost]);
    c.store.delete({ kind: "Ingress" }, "a/app");
    expect(c.serving("app.test")).toEqual(["b/waiting"]);
  });

  test("a Service whose annotations no longer work keeps its names", () => {
    const c = cluster();
    const annotate = (port) =>
      c.put(
        "Service",
        "a/app",
        { clusterIP: "10.0.0.1", ports: [{ port }, { port: 1 }] },
        { metadata: { annotations: { "charon.dev/domains": "app.test", "charon.dev/port": "80" } } },
      );
    annotate(80);
    expect([c.serving("app.test"), c.ask("app.test")]).toEqual([["a/app-service"], "Admitted"]);
    annotate(81);
    c.host("b/waiting", ["app.test"]);
    expect([c.serving("app.test"), c.ask("app.test")]).toEqual([["a/app-service"], 503]);
  });

  test.for([
    [true, "a/first"],
    [false, "b/second"],
  ])("where memory and the statuses differ, a replica for which leading is %s serves %s", ([isLeading, owner]) => {
    const c = cluster({ isLeading: () => isLeading });
    c.host("a/first", ["app.test"]);
    c.host("b/second", ["app.test"]);
    expect(c.serving("app.test")).toEqual(["a/first"]);
    c.store.put(PROXY_HOSTS, { ...c.store.get(PROXY_HOSTS, "b/second"), status: { domains: ["app.test"] } });
    expect(c.serving("app.test")).toEqual([owner]);
  });

  test("an Ingress without a copy keeps its name across a restart, since the waiting host's status shows that it lost", () => {
    const c = cluster();
    c.host("b/waiting", ["app.test"], {}, { status: { observedGeneration: 1 } });
    c.ingress("a/app", [ingressRule("app.test")]);
    expect(c.serving("app.test")).toEqual([ingressHost]);
  });

  test("while no status says who has a contested name, neither claimant's namespace may have a first certificate", () => {
    const c = cluster();
    c.host("b/older", ["app.test"]);
    c.ingress("a/app", [ingressRule("app.test")]);
    const conflictFor = (namespace, name) =>
      conflictingDomain({ metadata: { namespace, name: "c" } }, name, {
        view: viewOf(c.store, Date.now),
        settings: SETTINGS,
      });
    expect([conflictFor("a", "app.test"), conflictFor("b", "app.test"), conflictFor("b", "*.test")]).toEqual(
      times(3, () => "app.test"),
    );
    c.host("b/older", ["app.test"], {}, { status: { domains: ["app.test"] } });
    expect([conflictFor("a", "app.test"), conflictFor("b", "app.test")]).toEqual(["app.test", undefined]);
  });

  test("Ingresses of another release's namespace are not served, and are once it has gone", () => {
    const c = cluster();
    c.ingress("a/app", [ingressRule("app.test")]);
    putServedNamespaces(c.store, (namespace) => namespace !== "a");
    expect(c.serving("app.test")).toEqual([]);
    putServedNamespaces(c.store, () => true);
    expect(c.serving("app.test")).toEqual([ingressHost]);
  });
});

describe("the copy of an Ingress", () => {
  const copy = (c, spec, labels) =>
    c.host(`a/${nameFor("app.test")}`, ["app.test"], spec, {
      metadata: { labels: { ...MANAGED, ...labels }, ownerReferences: [{ kind: "Ingress" }] },
    });

  test("changes nothing that is served, and is not served by itself", () => {
    const c = cluster();
    c.ingress("a/app", [ingressRule("app.test")], { [`${NGINX}/allowlist-source-range`]: "10.0.0.0/8" });
    copy(c, { domains: ["app.test", "more.test"] });
    c.put("AccessList", `a/${nameFor("app")}`, {}, { metadata: { labels: MANAGED } });
    expect([c.ask("app.test"), c.serving("more.test")]).toEqual([403, []]);
    expect(c.rows.get("addressSets:a/ingress/app/allow").value.prefixes).toEqual(["10.0.0.0/8"]);
    c.store.delete({ kind: "Ingress" }, "a/app");
    expect(c.serving("app.test")).toEqual([]);
  });

  test("has the labels by which a policy selects the host", () => {
    const c = cluster();
    c.put("SecurityPolicy", "a/waf", { hostSelector: { matchLabels: { tier: "public" } }, waf: {} });
    c.ingress("a/app", [ingressRule("app.test")]);
    expect(c.ask("app.test")).toBe("Admitted");
    copy(c, {}, { tier: "public" });
    expect(c.ask("app.test")).toBe("Conditional");
  });
});

describe("limits", () => {
  test("headers and policies are sent once, however many locations and hosts have them", () => {
    const c = cluster();
    c.put("SecurityPolicy", "a/big", { hostSelector: {}, headers: BIG_HEADERS });
    for (const n of [0, 1, 2, 3])
      c.host(`a/h${n}`, [`h${n}.test`], { locations: LOCATIONS, headers: { request: BIG_HEADERS } });
    c.refresh();
    expect(c.reasons("a/h0")).toEqual([]);
    expect(c.bytes()).toBeLessThan(5_000_000);
    // A proxy without shared rows would need 320 MB for each, so there they are closed.
    expect(c.rows.get("sites:a/h0").substitute()).toMatchObject({
      isEquivalent: false,
      value: { domains: ["h0.test"], routes: [{ handle: [{ status_code: 503 }] }] },
    });
  });

  test("an edit of a policy's headers changes one row and no site", () => {
    const c = cluster();
    const policy = (value) =>
      c.put("SecurityPolicy", "a/all", { hostSelector: {}, headers: { set: { "X-A": value } } });
    policy("1");
    c.host("a/app", ["app.test"]);
    c.refresh();
    const before = c.rows.get("sites:a/app");
    expect(JSON.stringify(before.substitute())).toMatch(/"X-A":\["1"\].*"isEquivalent":true/);
    policy("2");
    c.refresh();
    expect(c.rows.get("sites:a/app").value).toEqual(before.value);
    expect(JSON.stringify(c.rows.get("shared:a/all/headers").value)).toContain('"X-A":["2"]');
  });

  test("a host past the size limit answers 503, keeps its names, and names the limit", async () => {
    const c = cluster();
    const { ca: certificate } = await testAuthority();
    c.put("Secret", "a/roots", undefined, { data: secretData({ "ca.crt": certificate.repeat(100) }) });
    c.host("a/big", ["app.test"], {
      locations: LOCATIONS.map((location, n) => ({
        ...location,
        upstream: { service: "app", protocol: "Https", tls: { caSecret: "roots", serverName: `app${n}.test` } },
      })),
    });
    c.host("b/waiting", ["app.test"]);
    expect([c.serving("app.test"), c.ask("app.test")]).toEqual([["a/big"], 503]);
    expect(c.reasons("a/big")).toEqual([stalled("LimitExceeded", expect.stringContaining("renderedSize"))]);
  });

  test("large hosts are served until their namespace has no more room, and again once it has", () => {
    const c = cluster();
    // Each brace is escaped, so such a host renders to 2.4 MB.
    const response = { set: Object.fromEntries(times(100, (n) => [`X-${n}`, "{".repeat(8_000)])) };
    for (let n = 0; n < 30; n++) c.host(`b/h${n}`, [`h${n}.test`], { headers: { response } });
    c.host("b/small", ["small.test"]);
    c.host("a/large", ["large.test"], { headers: { response } });
    const closed = () => c.refresh() && [...c.plan.hosts.keys()].filter((key) => c.reasons(key).length > 0);
    expect(closed()).toEqual(["b/h28", "b/h29"]);
    expect(c.reasons("b/h29")).toEqual([stalled("LimitExceeded", expect.stringContaining("namespaceSize"))]);
    c.store.delete(PROXY_HOSTS, "b/h0");
    expect(closed()).toEqual(["b/h29"]);
  });

  test("a Secret that many lists and Certificates name is sent once", async () => {
    const c = cluster();
    c.put("Secret", "a/big", undefined, {
      data: secretData({ auth: HTPASSWD, ...(await (await testAuthority()).issue(["*.test"])) }),
    });
    for (let n = 0; n < 5; n++) {
      c.put("AccessList", `a/l${n}`, { basicAuth: { secret: "big" } });
      c.put("Certificate", `a/c${n}`, { domains: [`c${n}.test`], customSecret: "big", issuer: "none" });
    }
    const { put } = c.refresh();
    expect(put.map(({ table }) => table).filter((table) => /passwords|keyPairs/.test(table))).toEqual([
      "passwords",
      "keyPairs",
    ]);
  });

  test.for([
    [{ allow: { addresses: ["10.0.0.0/8"] } }, { basicAuth: { secret: "users" } }],
    [
      { allow: { addresses: ["10.0.0.0/8"] }, basicAuth: { secret: "users", satisfy: "Any" } },
      { basicAuth: { secret: "users", satisfy: "Any" } },
    ],
  ])("a site that has yet to be rendered anew keeps the addresses that it relies on: %j", ([before, after]) => {
    const c = cluster();
    c.put("Secret", "a/users", undefined, { data: secretData({ auth: HTPASSWD }) });
    c.put("AccessList", "a/office", before);
    for (const name of ["first", "second"]) c.host(`a/${name}`, [`${name}.test`], { accessLists: ["office"] });
    c.refresh();
    const old = c.rows.get("sites:a/second");
    const [, set] = /"(a\/office[^"]*\/allow)"/.exec(JSON.stringify(old.value));
    c.put("AccessList", "a/office", after);
    for (; c.rows.get("sites:a/second") === old; c.refresh(0)) {
      expect(c.rows.get(`addressSets:${set}`).value.prefixes).toEqual(["10.0.0.0/8"]);
    }
  });

  test("an Ingress has at most 1,000 hosts", () => {
    const c = cluster();
    c.ingress(
      "a/app",
      times(1_001, (n) => ingressRule(`h${n}.test`)),
    );
    expect([c.serving("h999.test").length, c.serving("h1000.test").length]).toEqual([1, 0]);
    const { notes } = convertIngresses([c.store.get({ kind: "Ingress" }, "a/app").ours]);
    expect(notes).toMatchObject([{ message: expect.stringContaining("may have 1000 hosts") }]);
  });

  test("a guarded path that is left out stays closed to a newer Ingress, in the copy too, and up to a limit", () => {
    const c = cluster();
    const paths = (count, prefix) => times(count, (n) => ingressRule("app.test", `${prefix}${n}`));
    const guarded = { [`${NGINX}/allowlist-source-range`]: "10.0.0.0/8" };
    c.ingress("a/full", paths(199, "/p"));
    c.ingress("a/guarded", paths(2, "/admin"), guarded);
    c.ingress("a/open", paths(1, "/admin"));
    expect([c.ask("app.test", "/p0"), c.ask("app.test", "/admin0")]).toEqual(["Admitted", 503]);
    const { objects } = convertIngresses(c.store.all({ kind: "Ingress" }).map(({ ours }) => ours));
    expect(objects.at(-1).spec.enabled).toBe(false);
    c.ingress("a/huge", paths(999, "/more"), guarded);
    expect(c.ask("app.test", "/p0")).toBe(503);
  });

  test("a host past the step limit is closed, and other namespaces' objects do not count towards it", () => {
    const c = cluster();
    const many = (namespace) =>
      times(50_001, (n) => ({ metadata: { namespace, name: `p${n}` }, spec: { sharedWith: [] } }));
    const find = c.store.find.bind(c.store);
    const crowded = vi.spyOn(c.store, "find");
    for (const [namespace, verdict] of [
      ["platform", "Admitted"],
      ["a", 503],
    ]) {
      crowded.mockImplementation((index, value) =>
        index.name === "selecting-policy" && value === namespace ? many(namespace) : find(index, value),
      );
      c.host("a/app", ["app.test"], { compress: namespace === "a" });
      c.refresh();
      expect(c.ask("app.test")).toBe(verdict);
    }
    expect(c.reasons("a/app")).toEqual([stalled("LimitExceeded", expect.stringContaining("resolveSteps"))]);
  });

  test("the largest host that the schema allows with lists on every location is within the step limit", () => {
    const c = cluster();
    const lists = times(20, (n) => `l${n}`);
    for (const name of lists) c.put("AccessList", `a/${name}`, {});
    c.host("a/app", ["app.test"], { locations: LOCATIONS, accessLists: lists });
    c.refresh();
    expect(c.reasons("a/app")).toEqual([]);
  });

  test("an exception closes the host or empties the object that caused it, and no other", () => {
    const c = cluster();
    c.host("a/broken", ["broken.test"]);
    c.host("a/fine", ["fine.test"]);
    c.refresh();
    const broken = c.store.get(PROXY_HOSTS, "a/broken");
    c.store.put(PROXY_HOSTS, { ...broken, spec: { ...broken.spec, tls: undefined } });
    c.store.put({ kind: "AccessList" }, { metadata: { namespace: "a", name: "list" }, spec: { allow: {} } });
    const { recomputed } = c.refresh();
    expect(recomputed.find(({ key }) => key === "a/list").fault.reason).toBe("InternalError");
    expect(c.reasons("a/broken")).toMatchObject([{ reason: "InternalError", stalled: true }]);
    expect(c.rows.get("sites:a/broken").value).toMatchObject({
      domains: ["broken.test"],
      routes: [{ handle: [{ status: 503 }] }],
    });
    expect(c.ask("fine.test")).toBe("Admitted");
  });

  test("of 100 hosts with the same 100 domains, one has them all, and an edit of another recomputes that one alone", () => {
    const c = cluster();
    const domains = times(100, (n) => `d${n}.test`);
    for (let n = 0; n < 100; n++) c.host(`b/h${n}`, domains);
    expect(c.serving("d99.test")).toEqual(["b/h0"]);
    expect([...c.plan.hosts.keys()].filter((key) => c.reasons(key).length === 100)).toHaveLength(99);
    c.host("b/h50", domains, { compress: true });
    expect(c.refresh().recomputed.map(({ key }) => key)).toEqual(["b/h50"]);
  });

  test("one namespace's backlog does not hold up another's edit", () => {
    const c = cluster();
    for (let n = 0; n < 1_000; n++) c.host(`b/h${n}`, [`h${n}.test`]);
    c.host("a/app", ["app.test"]);
    const keys = times(2, () => c.refresh(0).recomputed[0].key);
    expect(keys).toEqual(["b/h0", "a/app"]);
  });

  test("the plan has caught up once what was stale has been planned, whatever comes meanwhile", async () => {
    const c = cluster();
    c.host("a/app", ["app.test"]);
    c.ingress("b/app", [ingressRule("other.test")]);
    const caughtUp = vi.fn();
    const plan = new Plan({ store: c.store, settings: SETTINGS });
    void plan.untilCaughtUp().then(caughtUp);
    for (const calls of [0, 1]) {
      c.host(`a/later${calls}`, [`later${calls}.test`]);
      plan.refresh(0);
      await setImmediate();
      expect([caughtUp.mock.calls.length, plan.hasWork]).toEqual([calls, true]);
    }
  });

  test("only the newest of 201 Ingresses on a name is left out, and what it guards stays closed", () => {
    const c = cluster();
    c.ingress("a/root", [ingressRule("app.test")]);
    for (let n = 0; n < 200; n++)
      c.ingress(`a/i${n}`, [ingressRule("app.test", `/p${n}`)], { [`${NGINX}/limit-rps`]: "9" });
    c.ingress("a/open", [ingressRule("app.test", "/open")], { [`${NGINX}/limit-rps`]: "0" });
    c.ingress("a/guarded", [ingressRule("app.test", "/admin")], { [`${NGINX}/allowlist-source-range`]: "10.0.0.0/8" });
    const answers = ["/p0", "/p199", "/open", "/admin", "/ADMIN"].map((path) => c.ask("app.test", path));
    expect(answers).toEqual(["Conditional", "Conditional", "Admitted", 503, 403]);
  });
});

describe("an object that this version cannot read whole", () => {
  const incomplete = stalled("UnknownField", "spec.forwardAuth is unknown");

  test.for([
    ["ProxyHost", { domains: ["app.test"], redirect: REDIRECT }, 503],
    ["AccessList", {}, 403],
    ["SecurityPolicy", { hostSelector: {} }, 403],
  ])("an incomplete %s opens nothing", ([kind, spec, status]) => {
    const c = cluster();
    c.put("AccessList", "a/app", {});
    c.host("a/app", ["app.test"], { accessLists: ["app"] });
    expect(c.ask("app.test")).toBe("Admitted");
    c.put(kind, "a/app", spec, { incomplete });
    expect([c.serving("app.test"), c.ask("app.test")]).toEqual([["a/app"], status]);
    expect(c.reasons("a/app")).toEqual([stalled("UnknownField", expect.stringContaining("spec.forwardAuth"))]);
  });
});

test("a host is Protected only once the proxies have acknowledged its site", () => {
  const c = cluster();
  c.put("AccessList", "a/office", {});
  c.host("a/app", ["app.test"], { accessLists: ["office"] });
  c.refresh();
  const { host, resolution } = c.plan.hosts.get("a/app");
  const protection = (...delivery) =>
    hostStatus(host, resolution, ...delivery).conditions.find(({ type }) => type === "Protected");
  expect(protection([{ reason: "Programming", message: "Waiting", stalled: false }], false).status).toBe("Unknown");
  expect(protection([], true).status).toBe("True");
});
