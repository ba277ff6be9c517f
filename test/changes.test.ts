import { X509Certificate } from "node:crypto";
import { expect, test } from "vitest";
import { CERTIFICATES } from "../src/api/certificate.ts";
import { SECRETS } from "../src/api/core.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { UPTIME_MONITORS } from "../src/api/uptime-monitor.ts";
import { RELEASE } from "../src/local/release.ts";
import { EVENTS } from "../src/platform/kube/builtin.ts";
import { useCharon } from "./harness/charon.ts";
import { testAuthority } from "./harness/pki.ts";
import { freeze, metric, probe, steadyLeader } from "./harness/pods.ts";
import { startTraffic } from "./harness/traffic.ts";
import { openWebSocket } from "./harness/websocket.ts";

const charon = useCharon({ values: { operator: { logLevel: "debug" }, proxy: { logLevel: "debug" } } });

const hostSpec = (domain) => ({ domains: [domain], upstream: { service: "app" }, monitor: false });
const edition = (value) => ({ headers: { response: { set: { "x-edition": value } } } });
const serialOf = (values) => new X509Certificate(values["tls.crt"]).serialNumber;

async function tenantWithApp() {
  const tenant = await charon.tenant();
  await tenant.upstream();
  return tenant;
}

test("a WebSocket outlives other hosts' changes, its own host's edit and a new certificate, but not removal", async () => {
  const tenant = await tenantWithApp();
  const domain = tenant.domain();
  const { ca, issue } = await testAuthority();
  const [first, second] = [await issue([domain]), await issue([domain])];
  await tenant.secret("own", first);
  await tenant.add(CERTIFICATES, "own", { domains: [domain], customSecret: "own", issuer: "none" });
  await tenant.add(PROXY_HOSTS, "app", hostSpec(domain));
  const socket = await openWebSocket(charon, `wss://${domain}/`, { ca });
  const traffic = startTraffic(charon, `https://${domain}/`, { ca });

  await tenant.add(PROXY_HOSTS, "other", hostSpec(tenant.domain("other")));
  await tenant.delete(PROXY_HOSTS, "other");
  await expect.poll(() => charon.code(`http://${tenant.domain("other")}/`)).toBe(404);
  expect(await socket.echo("another host")).toBe("another host");

  await tenant.edit(PROXY_HOSTS, "app", edition("2"));
  await tenant.ready(PROXY_HOSTS, "app");
  expect((await charon.fetch(`https://${domain}/`, { ca })).headers["x-edition"]).toBe("2");
  expect(await socket.echo("an edit")).toBe("an edit");

  await tenant.secret("own", second);
  await expect.poll(() => [...traffic.serials]).toEqual([first, second].map(serialOf));
  expect(await socket.echo("a certificate")).toBe("a certificate");
  expect((await traffic.stop()).failures).toEqual([]);

  await tenant.delete(PROXY_HOSTS, "app");
  await expect.poll(socket.isOpen).toBe(false);
});

test("a key that does not match hurts only its own host, also in proxies that start cold", async () => {
  const tenant = await tenantWithApp();
  const [bad, good] = [tenant.domain("bad"), tenant.domain("good")];
  const { ca, issue } = await testAuthority();
  const pair = await issue([bad]);
  await tenant.secret("own", { ...pair, "tls.key": (await issue([bad]))["tls.key"] });
  await tenant.create(CERTIFICATES, "own", { domains: [bad], customSecret: "own", issuer: "none" });
  await tenant.create(PROXY_HOSTS, "bad", hostSpec(bad));
  await tenant.add(PROXY_HOSTS, "good", hostSpec(good));
  await tenant.until(PROXY_HOSTS, "bad", "Stalled", { status: "True", reason: expect.stringMatching(/Mismatch/) });
  await tenant.edit(PROXY_HOSTS, "good", edition("2"));
  await tenant.ready(PROXY_HOSTS, "good");

  for (const { pid, address } of charon.cluster.pods("proxy")) {
    process.kill(pid, "SIGKILL");
    await expect.poll(() => charon.cluster.pods("proxy").map((pod) => pod.pid)).not.toContain(pid);
    const fetchGood = () => charon.fetch(`https://${good}/`, { address });
    await expect.poll(fetchGood).toMatchObject({ status: 200, headers: { "x-edition": "2" } });
    expect(await charon.code(`https://${bad}/`, { address, ca })).toBe("DEPTH_ZERO_SELF_SIGNED_CERT");
  }
  await steadyLeader(charon);
  await tenant.secret("own", pair);
  await expect.poll(() => charon.code(`https://${bad}/`, { ca })).toBe(200);
});

test("a restarted proxy is not ready and serves nothing until it has been refilled", async () => {
  const tenant = await tenantWithApp();
  const url = `http://${tenant.domain()}/`;
  await tenant.add(PROXY_HOSTS, "app", { ...hostSpec(tenant.domain()), tls: { enabled: false } });
  const [restarted, other] = charon.cluster.pods("proxy");
  const thaw = freeze(...charon.cluster.pods("operator"));
  process.kill(restarted.pid, "SIGKILL");
  await expect.poll(() => probe(restarted, "/readyz")).toBe(503);
  expect([503, "ECONNREFUSED"]).toContain(await charon.code(url, { address: restarted.address }));
  expect(await charon.code(url, { address: other.address })).toBe(200);
  thaw();
  await expect.poll(() => probe(restarted, "/readyz")).toBe(200);
  expect(await charon.code(url, { address: restarted.address })).toBe(200);
  await steadyLeader(charon);
});

test("automatic objects come back when deleted, and go with their host", async () => {
  const tenant = await tenantWithApp();
  await tenant.add(PROXY_HOSTS, "app", { ...hostSpec(tenant.domain()), monitor: true });
  for (const kind of [CERTIFICATES, UPTIME_MONITORS]) {
    const { uid } = (await tenant.ready(kind, "app-auto")).metadata;
    await tenant.delete(kind, "app-auto");
    expect((await tenant.ready(kind, "app-auto")).metadata.uid).not.toBe(uid);
  }
  await tenant.delete(PROXY_HOSTS, "app");
  for (const kind of [CERTIFICATES, UPTIME_MONITORS])
    await expect.poll(() => tenant.get(kind, "app-auto")).toBeUndefined();
});

test.for(["control", "internal-ca"])("the operator's %s Secret comes back with the same keys", async (suffix) => {
  const { client } = charon.cluster;
  const name = { namespace: RELEASE.namespace, name: `${RELEASE.name}-${suffix}` };
  const { data } = await client.get(SECRETS, name);
  await client.delete(SECRETS, name);
  await expect.poll(async () => (await client.get(SECRETS, name))?.data).toEqual(data);
});

test("a host's transitions make one Event each", async () => {
  const tenant = await charon.tenant();
  const events = async () =>
    (await tenant.client.list(EVENTS, { namespace: tenant.name, fieldSelector: "involvedObject.kind=ProxyHost" }))
      .filter(({ reason }) => reason !== "Programming")
      .map(({ type, reason }) => `${type} ${reason}`)
      .sort();
  await tenant.create(PROXY_HOSTS, "app", { ...hostSpec(tenant.domain()), tls: { enabled: false } });
  await expect.poll(events).toEqual(["Warning ServiceNotFound"]);
  await tenant.upstream();
  await expect.poll(events).toEqual(["Normal Serving", "Warning ServiceNotFound"]);
});

test("both operators report health and cache age, and only the leader reports on the fleet", async () => {
  const tenant = await tenantWithApp();
  await tenant.add(PROXY_HOSTS, "app", hostSpec(tenant.domain()));
  const leader = await steadyLeader(charon);
  for (const pod of charon.cluster.pods("operator")) {
    const leads = pod.name === leader.name;
    expect(await Promise.all(["/healthz", "/readyz", "/other"].map((path) => probe(pod, path)))).toEqual([
      200, 200, 404,
    ]);
    expect(await metric(charon, pod, "charon_leader")).toBe(Number(leads));
    expect(await metric(charon, pod, "charon_proxies")).toBe(leads ? 2 : undefined);
    expect(await metric(charon, pod, 'charon_cache_age_seconds{kind="Secret"}')).toBeGreaterThanOrEqual(0);
  }
  for (const series of [
    'charon_reconcile_duration_seconds_count{controller="routing"}',
    "charon_propagation_duration_seconds_count",
    'charon_resources{kind="ProxyHost",condition="Ready",status="True"}',
  ]) {
    await expect.poll(() => metric(charon, leader, series), { message: series }).toBeGreaterThan(0);
  }
});

test("no key shows in logs, metrics, Events or status", async () => {
  const { cluster } = charon;
  const pods = [...cluster.pods("operator"), ...cluster.pods("proxy")];
  const objects = await Promise.all([EVENTS, PROXY_HOSTS, CERTIFICATES].map((kind) => cluster.client.list(kind)));
  const metrics = await Promise.all(pods.map((pod) => charon.metrics(pod)));
  const told = [...pods.map(({ name }) => cluster.logs(name)), ...metrics, JSON.stringify(objects)].join("\n");
  const keys = (await cluster.client.list(SECRETS))
    .flatMap(({ data = {} }) => Object.entries(data))
    .filter(([name]) => name.endsWith(".key"));
  expect(told).toContain("became the leader");
  expect(keys.length).toBeGreaterThanOrEqual(4);
  for (const [name, encoded] of keys) {
    const traces = ["PRIVATE KEY", encoded, atob(encoded).split("\n")[2]];
    expect(
      traces.some((trace) => told.includes(trace)),
      name,
    ).toBe(false);
  }
});
