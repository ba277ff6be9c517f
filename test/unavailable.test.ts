import { expect, test } from "vitest";
import { CONFIG_MAPS } from "../src/api/config-map.ts";
import { NAMESPACES } from "../src/api/core.ts";
import { crdOf } from "../src/api/generate/crd.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { SECURITY_POLICIES } from "../src/api/security-policy.ts";
import { UPTIME_MONITORS } from "../src/api/uptime-monitor.ts";
import { RELEASE } from "../src/local/release.ts";
import { LEASES, PODS } from "../src/platform/kube/builtin.ts";
import { Tenant, useCharon } from "./harness/charon.ts";
import { cli } from "./harness/cli.ts";
import { CRDS, established } from "./harness/crds.ts";
import { metric, probe, steadyLeader } from "./harness/pods.ts";
import { startTraffic } from "./harness/traffic.ts";

const WATCHED = ["shop", "doomed", "locked"];
const RBAC = { apiVersion: "rbac.authorization.k8s.io/v1", namespaced: true };
const ROLES = { ...RBAC, kind: "Role", plural: "roles" };
const ROLE_BINDINGS = { ...RBAC, kind: "RoleBinding", plural: "rolebindings" };

// These tests break the one install in turn, and each mends what the next would notice.
const charon = useCharon({
  async values({ client }) {
    for (const name of WATCHED) await client.create(NAMESPACES, { metadata: { name } });
    return { watchNamespaces: WATCHED, operator: { missingReferenceSeconds: 3 } };
  },
});

const edition = (value) => ({ headers: { response: { set: { "x-edition": value } } } });
const urlOf = (tenant, name) => `http://${tenant.domain(name)}/`;
const watchRole = (namespace) => ({ namespace, name: `${RELEASE.name}-watch` });
const unavailable = (pod, kind, scope, reason) =>
  metric(charon, pod, `charon_cache_unavailable{kind="${kind}",scope="${scope}",reason="${reason}"}`);

function hostSpec(tenant, name) {
  return { domains: [tenant.domain(name)], upstream: { service: name }, tls: { enabled: false } };
}

async function serve(namespace, name) {
  const tenant = new Tenant(charon, namespace);
  await tenant.upstream(name);
  await tenant.add(PROXY_HOSTS, name, hostSpec(tenant, name));
  return tenant;
}

async function expectEditLands(tenant, name, value) {
  await tenant.edit(PROXY_HOSTS, name, edition(value));
  await tenant.ready(PROXY_HOSTS, name);
  expect((await charon.fetch(urlOf(tenant, name))).headers["x-edition"]).toBe(value);
}

/** Deletes the leader's pod, and returns the next leader once a replica that started since is ready. */
async function replaceLeader() {
  const { name } = await steadyLeader(charon);
  await charon.cluster.client.delete(PODS, { namespace: RELEASE.namespace, name });
  await expect.poll(() => charon.cluster.pods("operator").map((pod) => pod.name)).not.toContain(name);
  return steadyLeader(charon);
}

async function doctor() {
  const { stdout } = await cli(charon, ["doctor", "-o", "json"]);
  return JSON.parse(stdout).findings.map(({ problem }) => problem);
}

/** Takes the operator's right to read policies in a namespace away, until the returned function is called. */
async function forbidPolicies(namespace) {
  const { client } = charon.cluster;
  const { rules } = await client.get(ROLES, watchRole(namespace));
  const fewer = rules.map((rule) => ({
    ...rule,
    resources: rule.resources.filter((each) => each !== "securitypolicies"),
  }));
  await client.patch(ROLES, watchRole(namespace), { rules: fewer });
  return () => client.patch(ROLES, watchRole(namespace), { rules });
}

test("a host in a watched namespace has its own pages", async () => {
  const tenant = new Tenant(charon, "shop");
  const metadata = { namespace: "shop", name: "pages" };
  await charon.cluster.client.create(CONFIG_MAPS, { metadata, data: { "maintenance.html": "own" } });
  await tenant.upstream("paged");
  const pages = { errorPages: { configMap: "pages" }, maintenance: { enabled: true } };
  await tenant.add(PROXY_HOSTS, "paged", { ...hostSpec(tenant, "paged"), ...pages });
  expect((await charon.fetch(urlOf(tenant, "paged"), { headers: { accept: "text/html" } })).body).toBe("own");
});

test("without the UptimeMonitor CRD new leaders go on routing and say why, and monitors return with it", async () => {
  const { client } = charon.cluster;
  const shop = await serve("shop", "crd");
  await shop.ready(UPTIME_MONITORS, "crd-auto");
  const traffic = startTraffic(charon, urlOf(shop, "crd"));
  const name = "uptimemonitors.charon.dev";
  await client.delete(CRDS, { name });
  await expect.poll(() => client.get(CRDS, { name })).toBeUndefined();

  await replaceLeader();
  await expectEditLands(shop, "crd", "by a replica that knew the CRD");
  const leader = await replaceLeader();
  await expectEditLands(shop, "crd", "by one that never did");
  expect(await unavailable(leader, "UptimeMonitor", "shop", "CRDMissing")).toBe(1);
  expect(await doctor()).toContain(`The CRD ${name} is missing`);

  await client.create(CRDS, crdOf(UPTIME_MONITORS));
  await established(charon.cluster, name);
  await shop.ready(UPTIME_MONITORS, "crd-auto");
  await expect.poll(() => charon.metrics(leader)).not.toContain("charon_cache_unavailable{");
  expect((await traffic.stop()).failures).toEqual([]);
});

test("a deleted watched namespace stops no other, and is served again when it is back", async () => {
  const { client } = charon.cluster;
  const [shop, doomed] = [await serve("shop", "namespace"), await serve("doomed", "app")];
  const grants = await Promise.all(
    [ROLES, ROLE_BINDINGS].map(async (type) => [type, await client.get(type, watchRole("doomed"))]),
  );
  await client.delete(NAMESPACES, { name: "doomed" });
  await expect.poll(() => client.get(NAMESPACES, { name: "doomed" }), { timeout: 60_000 }).toBeUndefined();

  await replaceLeader();
  await expectEditLands(shop, "namespace", "by a replica that knew the namespace");
  const leader = await replaceLeader();
  await expectEditLands(shop, "namespace", "by one that never did");
  expect(await charon.code(urlOf(doomed, "app"))).toBe(404);
  expect(await unavailable(leader, "ProxyHost", "doomed", "NamespaceMissing")).toBe(1);
  expect(await doctor()).toContain("The watched namespace doomed does not exist");

  await client.create(NAMESPACES, { metadata: { name: "doomed" } });
  for (const [type, grant] of grants) await client.create(type, { ...grant, metadata: watchRole("doomed") });
  await serve("doomed", "again");
  await expect.poll(() => charon.metrics(leader)).not.toContain("charon_cache_unavailable{");
}, 180_000);

test("a tenant's hosts keep the policies that can no longer be read, and are never served without them", async () => {
  const [shop, locked] = [await serve("shop", "forbidden"), await serve("locked", "app")];
  await locked.add(SECURITY_POLICIES, "all", { hostSelector: {}, blockExploits: true });
  const exploit = `${urlOf(locked, "app")}.env`;
  await expect.poll(() => charon.code(exploit)).toBe(403);
  const allow = await forbidPolicies("locked");

  const remembering = await replaceLeader();
  await expectEditLands(shop, "forbidden", "by a replica that knew the policy");
  expect([await charon.code(urlOf(locked, "app")), await charon.code(exploit)]).toEqual([200, 403]);
  expect(await unavailable(remembering, "SecurityPolicy", "locked", "Forbidden")).toBe(1);
  expect(await doctor()).toContain("The operator may not read securitypolicies in namespace locked");

  const attacks = startTraffic(charon, exploit);
  await replaceLeader();
  await expectEditLands(shop, "forbidden", "by one that never did");
  expect(await charon.code(urlOf(locked, "app"))).toBe(404);
  await allow();
  await expect.poll(() => charon.code(urlOf(locked, "app"))).toBe(200);
  expect((await attacks.stop()).served).toBe(0);
});

test("while policies for every host are unknown no replica leads, and the proxies keep what they have", async () => {
  const shop = await serve("shop", "blocked");
  const traffic = startTraffic(charon, urlOf(shop, "blocked"));
  const killed = await steadyLeader(charon);
  const standby = charon.cluster.pods("operator").find(({ name }) => name !== killed.name);
  const leases = await new Tenant(charon, RELEASE.namespace).record(LEASES, RELEASE.name);
  const allow = await forbidPolicies(RELEASE.namespace);
  process.kill(killed.pid, "SIGKILL");
  await shop.edit(PROXY_HOSTS, "blocked", edition("waiting"));

  const holders = () => [...new Set(leases.map(({ spec }) => spec.holderIdentity.split("_")[0]))];
  await expect.poll(holders, { timeout: 60_000 }).toEqual([killed.name, standby.name, ""]);
  await expect.poll(() => unavailable(killed, "SecurityPolicy", RELEASE.namespace, "Forbidden")).toBe(1);
  expect(await probe(killed, "/readyz")).toBe(503);
  expect((await charon.fetch(urlOf(shop, "blocked"))).headers["x-edition"]).toBeUndefined();

  await allow();
  await expectEditLands(shop, "blocked", "mended");
  expect((await traffic.stop()).failures).toEqual([]);
});
