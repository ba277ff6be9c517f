import { expect, test } from "vitest";
import { ACCESS_LISTS } from "../src/api/access-list.ts";
import { CERTIFICATES } from "../src/api/certificate.ts";
import { SECRETS } from "../src/api/core.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { SECURITY_POLICIES } from "../src/api/security-policy.ts";
import { findCondition } from "../src/api/status.ts";
import { snapshot } from "../src/cli/snapshot.ts";
import { RELEASE } from "../src/local/release.ts";
import { PODS } from "../src/platform/kube/builtin.ts";
import { useCharon } from "./harness/charon.ts";
import { CRDS } from "./harness/crds.ts";
import { steadyLeader } from "./harness/pods.ts";
import { startTraffic } from "./harness/traffic.ts";

const charon = useCharon();

const edition = (value) => ({ headers: { response: { set: { "x-edition": value } } } });

/** Changes a CRD as a later release would. `path` leads from the schema of the spec to what is added. */
function extendCrd({ plural }, path, value) {
  const patch = [{ op: "add", path: `/spec/versions/0/schema/openAPIV3Schema/properties/spec/${path}`, value }];
  return charon.cluster.client.patch(CRDS, { name: `${plural}.charon.dev` }, patch);
}

/** Edits a spec once the API server has taken up the change of its CRD. */
function editWhenKnown(tenant, kind, name, spec) {
  return expect.poll(async () => (await tenant.edit(kind, name, spec)).spec).toMatchObject(spec);
}

async function restartOperators() {
  const names = charon.cluster.pods("operator").map(({ name }) => name);
  for (const name of names) await charon.cluster.client.delete(PODS, { namespace: RELEASE.namespace, name });
  await expect.poll(() => charon.cluster.pods("operator").filter(({ name }) => names.includes(name))).toEqual([]);
  await steadyLeader(charon);
}

/** A host over HTTPS, with a policy that selects it and has the WAF on. */
async function protectedHost() {
  const tenant = await charon.tenant();
  await tenant.upstream();
  await tenant.add(SECURITY_POLICIES, "all", { hostSelector: {}, waf: {} });
  const spec = { domains: [tenant.domain()], upstream: { service: "app" }, locations: [{ path: "/api" }] };
  await tenant.add(PROXY_HOSTS, "app", { ...spec, monitor: false, ...edition("1") });
  await tenant.ready(CERTIFICATES, "app-auto");
  const url = `https://${tenant.domain()}/`;
  const attack = `${url}?q=${encodeURIComponent("<script>alert(1)</script>")}`;
  await expect.poll(async () => [await charon.code(url), await charon.code(attack)]).toEqual([200, 403]);
  return { tenant, url, attack };
}

test("after the CRDs gain defaulted fields, a restarted operator still serves and protects", async () => {
  const { tenant, url, attack } = await protectedHost();
  const [traffic, attacks] = [startTraffic(charon, url), startTraffic(charon, attack)];
  const retries = { type: "object", default: {}, properties: { attempts: { type: "integer", default: 2 } } };
  await extendCrd(PROXY_HOSTS, "properties/retries", retries);
  await extendCrd(PROXY_HOSTS, "properties/locations/items/properties/weight", { type: "integer", default: 1 });
  await extendCrd(SECURITY_POLICIES, "properties/waf/properties/engine", { type: "string", default: "Coraza" });
  await extendCrd(CERTIFICATES, "properties/mustStaple", { type: "boolean", default: false });
  await expect.poll(async () => (await tenant.get(CERTIFICATES, "app-auto")).spec.mustStaple).toBe(false);
  expect((await tenant.get(PROXY_HOSTS, "app")).spec).toMatchObject({
    retries: { attempts: 2 },
    locations: [{ weight: 1 }],
  });

  await restartOperators();
  await tenant.edit(PROXY_HOSTS, "app", edition("2"));
  await tenant.ready(PROXY_HOSTS, "app");
  await tenant.ready(SECURITY_POLICIES, "all");
  expect((await charon.fetch(url)).headers["x-edition"]).toBe("2");
  expect((await traffic.stop()).failures).toEqual([]);
  expect(new Set((await attacks.stop()).failures)).toEqual(new Set([403]));
  expect(attacks.served).toBe(0);

  const store = await snapshot(charon.cluster.client, [PROXY_HOSTS], []);
  expect(store.get(PROXY_HOSTS, `${tenant.name}/app`)).toMatchObject({ spec: edition("2") });
  expect(store.get(PROXY_HOSTS, `${tenant.name}/app`).incomplete).toBeUndefined();
});

test("an edit with a field or value that cannot be read is Stalled, and the last good spec stays in force", async () => {
  await extendCrd(PROXY_HOSTS, "properties/mirror", { type: "string" });
  await extendCrd(SECURITY_POLICIES, "properties/waf/properties/mode/enum/-", "Challenge");
  // The new operators' watches follow the new CRDs from the start.
  await restartOperators();
  const { tenant, url, attack } = await protectedHost();
  await editWhenKnown(tenant, PROXY_HOSTS, "app", { mirror: "shadow" });
  const { generation } = (await tenant.edit(PROXY_HOSTS, "app", edition("2"))).metadata;
  await editWhenKnown(tenant, SECURITY_POLICIES, "all", { waf: { mode: "Challenge" } });

  const stalled = (field) => ({ status: "True", reason: "InvalidSpec", message: expect.stringContaining(field) });
  await tenant.until(SECURITY_POLICIES, "all", "Stalled", stalled("spec.waf.mode"));
  const { status } = await tenant.until(PROXY_HOSTS, "app", "Stalled", stalled("spec.mirror"));
  expect(findCondition(status, "Ready")).toMatchObject({ status: "False", observedGeneration: generation });
  expect(findCondition(status, "Programmed")).toMatchObject({ status: "True", observedGeneration: 1 });
  expect([(await charon.fetch(url)).headers["x-edition"], await charon.code(attack)]).toEqual(["1", 403]);

  // The host's controller writes a new status, and the next leader knows the last good spec too.
  await charon.cluster.client.delete(PODS, { namespace: RELEASE.namespace, name: (await steadyLeader(charon)).name });
  await tenant.annotate(PROXY_HOSTS, "app", { "charon.dev/check-requested-at": "now" });
  await expect.poll(async () => (await tenant.status(PROXY_HOSTS, "app")).lastHandledRequest).toBe("now");
  await tenant.until(PROXY_HOSTS, "app", "Stalled", stalled("Generation 1 stays in force"));
  expect([(await charon.fetch(url)).headers["x-edition"], await charon.code(attack)]).toEqual(["1", 403]);

  await tenant.edit(SECURITY_POLICIES, "all", { waf: { mode: "Block" } });
  await tenant.edit(PROXY_HOSTS, "app", { mirror: null });
  await tenant.ready(SECURITY_POLICIES, "all");
  await tenant.ready(PROXY_HOSTS, "app");
  expect((await charon.fetch(url)).headers["x-edition"]).toBe("2");
});

test("a Certificate that was never readable serves the key pair that it has, and orders none", async () => {
  const tenant = await charon.tenant();
  await tenant.upstream();
  await tenant.add(CERTIFICATES, "own", { domains: [tenant.domain()], issuer: "internal" });
  await tenant.add(PROXY_HOSTS, "app", { domains: [tenant.domain()], upstream: { service: "app" }, monitor: false });
  await extendCrd(CERTIFICATES, "properties/profile", { type: "string" });
  await editWhenKnown(tenant, CERTIFICATES, "own", { profile: "short" });
  const traffic = startTraffic(charon, `https://${tenant.domain()}/`);

  await restartOperators();
  await tenant.create(CERTIFICATES, "new", { domains: [tenant.domain("new")], issuer: "internal", profile: "short" });
  const message = expect.stringMatching(/spec\.profile: unknown field\. It is not in force/);
  for (const name of ["own", "new"]) await tenant.until(CERTIFICATES, name, "Stalled", { message });
  await tenant.add(CERTIFICATES, "later", { domains: [tenant.domain("later")], issuer: "internal" });
  expect(await tenant.get(SECRETS, "new-tls")).toBeUndefined();
  expect((await traffic.stop()).failures).toEqual([]);
  expect(traffic.serials.size).toBe(1);
});

test("a new field that is set the moment its CRD has it is not overlooked", async () => {
  const tenant = await charon.tenant();
  await tenant.add(ACCESS_LISTS, "office", {});
  // Their watches then have most of a minute to run.
  await restartOperators();
  await extendCrd(ACCESS_LISTS, "properties/schedule", { type: "string" });
  await editWhenKnown(tenant, ACCESS_LISTS, "office", { schedule: "weekdays" });
  await tenant.until(ACCESS_LISTS, "office", "Stalled", { message: expect.stringContaining("spec.schedule") });
});
