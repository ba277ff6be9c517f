import { expect, test } from "vitest";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { SECURITY_POLICIES } from "../src/api/security-policy.ts";
import { findCondition } from "../src/api/status.ts";
import { LEASES } from "../src/platform/kube/builtin.ts";
import { useCharon } from "./harness/charon.ts";
import { plainSpec, serve } from "./harness/hosts.ts";
import { testAuthority } from "./harness/pki.ts";

// One tenant takes the schemas to their limits. After each case, another's new host must be served by the same leader.
const charon = useCharon({ values: { operator: { replicas: 1 }, proxy: { replicas: 1 } } });

const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const headers = (prefix) => ({ set: Object.fromEntries(times(100, (n) => [`${prefix}-${n}`, "x".repeat(8_000)])) });
const locations = times(200, (n) => ({ path: `/p${n}` }));

async function tenantWithApp() {
  const tenant = await charon.tenant();
  await tenant.upstream();
  return tenant;
}

async function expectOthersUnharmed() {
  const other = await tenantWithApp();
  expect(await charon.code(await serve(other))).toBe(200);
  const [lease] = await other.client.list(LEASES, { namespace: "charon-system" });
  expect(lease.spec.leaseTransitions).toBe(0);
}

test("hosts with 800 KB of headers, 200 locations and an 800 KB policy are served", async () => {
  const t = await tenantWithApp();
  await t.add(SECURITY_POLICIES, "big", { hostSelector: {}, headers: headers("X-Policy") });
  const spec = { locations, headers: { request: headers("X-Request") } };
  await Promise.all(times(4, (n) => serve(t, spec, `big${n}`)));
  const status = await t.status(PROXY_HOSTS, "big3");
  expect([status.policies, findCondition(status, "Protected").status]).toEqual([[`${t.name}/big`], "True"]);
  await expectOthersUnharmed();
});

test("shared headers reach the upstream and the client on every location", async () => {
  const t = await tenantWithApp();
  await t.add(SECURITY_POLICIES, "all", { hostSelector: {}, headers: { set: { "X-Policy": "one" } } });
  const request = { set: { "X-Team": "{env.HOME}", "X-Forwarded-Proto": "gopher" }, remove: ["X-Real-IP"] };
  const url = await serve(t, {
    locations: [{ path: "/api", upstream: { service: "app", timeout: "5s" } }],
    headers: { request },
  });
  for (const path of ["/", "/api"]) {
    const response = await charon.fetch(url + path);
    expect(response.headers["x-policy"]).toBe("one");
    expect(response.json().headers).toMatchObject({ "x-team": "{env.HOME}", "x-forwarded-proto": "gopher" });
    expect(response.json().headers).not.toHaveProperty("x-real-ip");
  }
  await t.edit(SECURITY_POLICIES, "all", { headers: { set: { "X-Policy": "two" } } });
  await expect.poll(async () => (await charon.fetch(`${url}/api`)).headers["x-policy"]).toBe("two");
});

test("a host past the size limit is Stalled with the limit's name, answers 503, and recovers", async () => {
  const t = await tenantWithApp();
  await t.secret("roots", { "ca.crt": (await testAuthority()).ca.repeat(100) });
  const upstream = (serverName) => ({ service: "app", protocol: "Https", tls: { caSecret: "roots", serverName } });
  const different = locations.map(({ path }, n) => ({ path, upstream: upstream(`p${n}.test`) }));
  await t.create(PROXY_HOSTS, "app", plainSpec(t, { locations: different }));
  const stall = async () => findCondition(await t.status(PROXY_HOSTS, "app"), "Stalled");
  await expect.poll(stall).toMatchObject({ reason: "LimitExceeded", message: expect.stringContaining("renderedSize") });
  await expect.poll(() => charon.code(`http://${t.domain()}/p1`)).toBe(503);
  await expectOthersUnharmed();
  await t.edit(PROXY_HOSTS, "app", { locations });
  await expect.poll(() => charon.code(`http://${t.domain()}/p1`)).toBe(200);
});

test("of 100 hosts that name the same 100 domains, 99 are in conflict", async () => {
  const t = await tenantWithApp();
  const domains = times(100, (n) => t.domain(`d${n}`));
  for (let n = 0; n < 100; n++) await t.create(PROXY_HOSTS, `h${n}`, plainSpec(t, { domains }));
  await expectOthersUnharmed();
  async function reasons() {
    const hosts = await t.client.list(PROXY_HOSTS, { namespace: t.name });
    return hosts.map(({ status }) => findCondition(status, "Ready")?.reason).sort();
  }
  await expect.poll(reasons, { interval: 500 }).toEqual([...times(99, () => "DomainConflict"), "Serving"]);
});
