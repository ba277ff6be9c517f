import { describe, test } from "vitest";
import { ACCESS_LISTS } from "../src/api/access-list.ts";
import { SERVICES } from "../src/api/core.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { findCondition } from "../src/api/status.ts";
import { EVENTS } from "../src/platform/kube/builtin.ts";
import { pathOf } from "../src/platform/kube/client.ts";
import { WATCHED_INGRESSES as INGRESSES } from "../src/sources/ingress/watched.ts";
import { useCharon } from "./harness/charon.ts";
import { forwardedFor, serve } from "./harness/hosts.ts";

const charon = useCharon({ values: { operator: { replicas: 1 }, proxy: { replicas: 1 } } });

const QUOTAS = { apiVersion: "v1", kind: "ResourceQuota", plural: "resourcequotas", namespaced: true };
const NGINX = "nginx.ingress.kubernetes.io";

async function tenantWith(...services) {
  const tenant = await charon.tenant();
  await Promise.all(services.map((name) => tenant.upstream(name)));
  return tenant;
}

/** Each path is `Type /path service`. */
function rule(host, ...paths) {
  const entryOf = ([pathType, path, name = "app"]) => ({
    pathType,
    path,
    backend: { service: { name, port: { number: 8080 } } },
  });
  return { host, http: { paths: paths.map((path) => entryOf(path.split(" "))) } };
}

const addIngress = (t, name, rules, metadata) =>
  t.create(INGRESSES, name, { ingressClassName: "charon", rules }, metadata);

/** The name of the upstream that answers, else the status. */
async function answer(host, path = "/", options = {}) {
  const response = await charon.fetch(`http://${host}${path}`, options);
  return response.status === 200 ? response.json().name : response.status;
}

const list = (t, kind) => t.client.list(kind, { namespace: t.name });

async function warnings(t, name) {
  const events = await list(t, EVENTS);
  return events
    .filter(
      ({ involvedObject }) => involvedObject.name === name && ["Ingress", "Service"].includes(involvedObject.kind),
    )
    .map(({ reason, message }) => `${reason}: ${message}`);
}

describe.concurrent("Ingresses", () => {
  test("paths match as in the examples of the Kubernetes documentation", async ({ expect }) => {
    const t = await tenantWith("app", "b", "c");
    const examples = [
      [["Prefix /"], { "/": "app", "/any/thing": "app" }],
      [["Exact /foo"], { "/foo": "app", "/bar": 404, "/foo/": 404, "/FOO": 404, "/foo/x": 404 }],
      [["Exact /foo/"], { "/foo/": "app", "/foo": 404 }],
      [["Prefix /foo"], { "/foo": "app", "/foo/": "app", "/FOO": 404 }],
      [["Prefix /foo/"], { "/foo": "app", "/foo/": "app" }],
      [["Prefix /aaa/bb"], { "/aaa/bb": "app", "/aaa/bbb": 404 }],
      [["Prefix /aaa/bbb"], { "/aaa/bbb": "app", "/aaa/bbb/": "app", "/aaa/bbb/ccc": "app", "/aaa/bbbxyz": 404 }],
      [["Prefix /aaa/bbb/"], { "/aaa/bbb": "app" }],
      [["Prefix /", "Prefix /aaa b"], { "/aaa/ccc": "b" }],
      [["Prefix /", "Prefix /aaa b", "Prefix /aaa/bbb c"], { "/aaa/bbb": "c", "/ccc": "app" }],
      [["Prefix /aaa"], { "/aaa": "app", "/ccc": 404 }],
      [["Prefix /foo", "Exact /foo b"], { "/foo": "b", "/foo/": "app" }],
    ];
    const rules = examples.map(([paths], n) => rule(t.domain(`e${n}`), ...paths));
    await addIngress(t, "examples", rules);
    for (const [n, [paths, expected]] of examples.entries()) {
      for (const [path, name] of Object.entries(expected)) {
        await expect.poll(() => answer(t.domain(`e${n}`), path), { message: `${paths}: ${path}` }).toBe(name);
      }
    }
  });

  test("a wildcard host covers one label, and a precise host goes first", async ({ expect }) => {
    const t = await tenantWith("app", "b");
    await addIngress(t, "hosts", [rule(t.domain("*.foo"), "Prefix /"), rule(t.domain("own.foo"), "Prefix / b")]);
    const answers = () => Promise.all(["bar.foo", "own.foo", "baz.bar.foo", "foo"].map((one) => answer(t.domain(one))));
    await expect.poll(answers).toEqual(["app", "b", 404, 404]);
  });

  test("several share a host name, get the address, and take their paths with them", async ({ expect }) => {
    const t = await tenantWith("app", "b");
    const host = t.domain();
    const annotations = { "kubernetes.io/ingress.class": "charon" };
    await t.create(INGRESSES, "foreign", { ingressClassName: "nginx", rules: [rule(host, "Prefix /c")] });
    await addIngress(t, "one", [rule(host, "Prefix /a")], { labels: { team: "a" } });
    await t.create(INGRESSES, "two", { rules: [rule(host, "Prefix /b b")] }, { annotations });
    const answers = () => Promise.all(["/a", "/b", "/c"].map((path) => answer(host, path)));
    await expect.poll(answers).toEqual(["app", "b", 404]);
    const loadBalancer = { ingress: [{ ip: charon.cluster.http.address }] };
    await expect.poll(() => t.status(INGRESSES, "two")).toEqual({ loadBalancer });
    expect(await t.status(INGRESSES, "foreign")).toEqual({ loadBalancer: {} });
    const metadata = {
      labels: { "app.kubernetes.io/managed-by": "charon" },
      ownerReferences: [{ name: "one" }, { name: "two" }],
    };
    await expect.poll(() => list(t, PROXY_HOSTS)).toMatchObject([{ metadata, status: { domains: [host] } }]);

    await t.delete(INGRESSES, "one");
    await expect.poll(answers).toEqual([404, "b", 404]);
    await t.annotate(INGRESSES, "two", { "kubernetes.io/ingress.class": "nginx" });
    await expect.poll(() => list(t, PROXY_HOSTS)).toEqual([]);
  });

  test("an unsupported annotation makes one Event, and closes the host if it protects", async ({ expect }) => {
    const t = await tenantWith("app");
    await addIngress(t, "app", [rule(t.domain(), "Prefix /")], { annotations: { [`${NGINX}/affinity`]: "cookie" } });
    await expect.poll(() => answer(t.domain())).toBe("app");
    await t.annotate(INGRESSES, "app", { [`${NGINX}/auth-url`]: "http://auth.test/check" });
    await expect.poll(() => answer(t.domain())).toBe(503);
    await expect
      .poll(async () => (await warnings(t, "app")).map((text) => /affinity|auth-url/.exec(text)?.[0]).sort())
      .toEqual(["affinity", "auth-url"]);
  });

  test("a user's list of the wanted name is neither changed nor used", async ({ expect }) => {
    const t = await tenantWith("app");
    const annotations = { [`${NGINX}/whitelist-source-range`]: "192.0.2.0/24" };
    const add = () => addIngress(t, "app", [rule(t.domain(), "Prefix /")], { annotations });
    const from = (client) => answer(t.domain(), "/", forwardedFor(client));
    await add();
    await expect.poll(() => from("192.0.2.1")).toBe("app");
    expect(await from("198.51.100.1")).toBe(403);
    await expect.poll(() => list(t, ACCESS_LISTS)).toHaveLength(1);
    const [{ metadata }] = await list(t, ACCESS_LISTS);
    await t.delete(INGRESSES, "app");
    await expect.poll(() => list(t, ACCESS_LISTS)).toEqual([]);

    await t.create(ACCESS_LISTS, metadata.name, { allow: { addresses: ["0.0.0.0/0"] } });
    await add();
    await expect.poll(() => warnings(t, "app")).toContainEqual(expect.stringContaining("NameTaken"));
    expect([await from("192.0.2.1"), await from("198.51.100.1")]).toEqual(["app", 403]);
    await expect.poll(() => list(t, PROXY_HOSTS)).toMatchObject([{ spec: { enabled: false } }]);
    expect((await t.get(ACCESS_LISTS, metadata.name)).metadata.generation).toBe(1);
    await t.delete(ACCESS_LISTS, metadata.name);
    await expect.poll(() => list(t, PROXY_HOSTS)).toMatchObject([{ spec: { enabled: true } }]);
  });

  test("one is served and guarded though a quota refuses every object that shows it", async ({ expect }) => {
    const t = await tenantWith("app");
    const hard = { "count/accesslists.charon.dev": "0", "count/proxyhosts.charon.dev": "0" };
    const quota = await t.create(QUOTAS, "none", { hard });
    // The local cluster runs no quota controller, which would fill this in.
    await t.client.patch(QUOTAS, quota.metadata, { status: { hard, used: hard } }, "status");
    const refusal = () =>
      t.client
        .request("POST", `${pathOf(ACCESS_LISTS, { namespace: t.name })}?dryRun=All`, {
          body: { apiVersion: ACCESS_LISTS.apiVersion, kind: "AccessList", metadata: { name: "probe" }, spec: {} },
        })
        .then(() => "", String);
    await expect.poll(refusal).toContain("exceeded quota");

    await addIngress(t, "app", [rule(t.domain(), "Prefix /")]);
    const from = (client) => answer(t.domain(), "/", forwardedFor(client));
    await expect.poll(() => from("198.51.100.1")).toBe("app");
    await t.annotate(INGRESSES, "app", { [`${NGINX}/allowlist-source-range`]: "192.0.2.0/24" });
    await expect.poll(() => from("198.51.100.1")).toBe(403);
    expect(await from("192.0.2.1")).toBe("app");
    await expect
      .poll(() => warnings(t, "app"))
      .toContainEqual(expect.stringMatching(/^Refused: AccessList.*exceeded quota/));
    expect([await list(t, ACCESS_LISTS), await list(t, PROXY_HOSTS)]).toEqual([[], []]);

    await t.delete(QUOTAS, "none");
    await expect.poll(() => list(t, PROXY_HOSTS)).toMatchObject([{ status: { domains: [t.domain()] } }]);
  });

  test("one that is closed for a while keeps its name from a host that waits for it", async ({ expect }) => {
    const [a, b] = [await tenantWith("app"), await tenantWith("b")];
    await b.create(PROXY_HOSTS, "waiting", {
      domains: [b.domain()],
      upstream: { service: "b" },
      tls: { enabled: false },
    });
    await addIngress(a, "app", [rule(a.domain(), "Prefix /")]);
    await expect.poll(() => answer(a.domain())).toBe("app");
    await b.edit(PROXY_HOSTS, "waiting", { domains: [a.domain()] });
    const stall = async (t) => findCondition((await list(t, PROXY_HOSTS))[0]?.status, "Stalled")?.reason;
    await expect.poll(() => stall(b)).toBe("DomainConflict");

    await a.annotate(INGRESSES, "app", { [`${NGINX}/never-heard-of`]: "x" });
    await expect.poll(() => stall(a)).toBe("HostClosed");
    expect([await answer(a.domain()), await stall(b)]).toEqual([503, "DomainConflict"]);
    await a.annotate(INGRESSES, "app", { [`${NGINX}/never-heard-of`]: null });
    await expect.poll(() => answer(a.domain())).toBe("app");
    await a.delete(INGRESSES, "app");
    await expect.poll(() => answer(a.domain())).toBe("b");
  });

  test("of 201 on one name, only the newest is left out", async ({ expect }) => {
    const t = await tenantWith("app");
    for (let n = 100; n <= 300; n++) await addIngress(t, `i${n}`, [rule(t.domain(), `Prefix /p${n}`)]);
    await expect.poll(() => warnings(t, "i300")).toEqual([expect.stringContaining("a host has at most 200")]);
    const answers = () => Promise.all(["/p100", "/p299", "/p300"].map((path) => answer(t.domain(), path)));
    await expect.poll(answers).toEqual(["app", "app", 404]);
    await t.delete(INGRESSES, "i100");
    await expect.poll(answers).toEqual([404, "app", "app"]);
  });
});

describe.concurrent("Services", () => {
  test("an annotated one has a host for as long as it is annotated", async ({ expect }) => {
    const t = await tenantWith("app");
    await t.annotate(SERVICES, "app", { "charon.dev/domains": `${t.domain()}, ${t.domain("www")}` });
    await expect.poll(() => charon.code(`https://${t.domain("www")}`)).toBe(200);
    await expect.poll(() => list(t, PROXY_HOSTS)).toHaveLength(1);
    await t.edit(PROXY_HOSTS, "app-service", { compress: true });
    await expect.poll(async () => (await t.get(PROXY_HOSTS, "app-service")).spec.compress).toBe(false);
    await t.annotate(SERVICES, "app", { "charon.dev/domains": null });
    await expect.poll(() => list(t, PROXY_HOSTS)).toEqual([]);
  });

  test.for([
    [{ "charon.dev/domains": "https://app.test" }, '"https://app.test" is not a host name'],
    [{ "charon.dev/domains": "port.test", "charon.dev/port": "81" }, "it has 8080"],
  ])("%o makes an Event and no host", async ([annotations, message], { expect }) => {
    const t = await tenantWith("app");
    await t.annotate(SERVICES, "app", annotations);
    await expect.poll(() => warnings(t, "app")).toEqual([expect.stringContaining(message)]);
    expect(await list(t, PROXY_HOSTS)).toEqual([]);
  });
});

describe.concurrent("strict locations", () => {
  test("another spelling goes elsewhere, but not past the gates", async ({ expect }) => {
    const t = await tenantWith("app", "b");
    await t.create(ACCESS_LISTS, "office", { allow: { addresses: ["192.0.2.0/24"] } });
    const gated = { upstream: { service: "b" }, accessLists: ["office"], caseSensitive: true };
    const locations = [
      { path: "/admin", ...gated },
      { path: "/key", match: "Exact", ...gated },
      { path: "/Admin", caseSensitive: true },
    ];
    await serve(t, { locations });
    const paths = ["/admin/x", "/ADMIN/x", "/key", "/%6Bey", "/key/", "/KEY", "/key;a%2Fb", "/key/x", "/Admin"];
    const from = (client) => Promise.all(paths.map((path) => answer(t.domain(), path, forwardedFor(client))));
    expect(await from("192.0.2.1")).toEqual(["b", "app", "b", "b", "app", "app", "app", "app", "app"]);
    expect(await from("198.51.100.1")).toEqual([403, 403, 403, 403, 403, 403, 403, "app", "app"]);
  });

  test("replacePrefix takes the place of the prefix", async ({ expect }) => {
    const locations = [
      { path: "/api", replacePrefix: "/v2" },
      { path: "/old/", match: "Exact", replacePrefix: "/new" },
    ];
    const url = await serve(await tenantWith("app"), { locations });
    const seen = async (path) => (await charon.fetch(url + path)).json().url;
    const paths = ["/api", "/api/", "/api/a%2Fb?c", "/old/"];
    expect(await Promise.all(paths.map(seen))).toEqual(["/v2", "/v2/", "/v2/a%2Fb?c", "/new"]);
  });
});
