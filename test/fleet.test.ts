import { pino } from "pino";
import { Registry } from "prom-client";
import { expect, onTestFinished, test } from "vitest";
import { ACCESS_LISTS } from "../src/api/access-list.ts";
import { SECRETS } from "../src/api/core.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { BATCH_BYTES } from "../src/dataplane/fleet/batch-queue.ts";
import { ControlClient } from "../src/dataplane/fleet/control-client.ts";
import { controlCredentials } from "../src/dataplane/fleet/control-secret.ts";
import { Desired } from "../src/dataplane/fleet/desired.ts";
import { Fleet } from "../src/dataplane/fleet/fleet.ts";
import { PROXY_PODS } from "../src/dataplane/fleet/proxy-pods.ts";
import { PROXY_PORTS, RELEASE } from "../src/local/release.ts";
import { DEPLOYMENTS, LEASES } from "../src/platform/kube/builtin.ts";
import { Store } from "../src/platform/store/store.ts";
import { useCharon } from "./harness/charon.ts";
import { plainSpec, serve } from "./harness/hosts.ts";
import { freeze, steadyLeader } from "./harness/pods.ts";
import { restartProxies, takeLease, untilAllStandBy } from "./harness/standbys.ts";

const charon = useCharon();

const CONTROL = { namespace: RELEASE.namespace, name: `${RELEASE.name}-control` };
const CONTROL_KEY = `${CONTROL.namespace}/${CONTROL.name}`;

const proxies = () => charon.cluster.pods("proxy");
const at = ({ address }) => ({ address, port: PROXY_PORTS.http });
const codes = (url) => Promise.all(proxies().map((pod) => charon.code(url, at(pod))));
const bodies = (url) => Promise.all(proxies().map(async (pod) => (await charon.fetch(url, at(pod))).body));

async function tenantWithApp() {
  const tenant = await charon.tenant();
  await tenant.upstream();
  return tenant;
}

async function storeWithControlSecret() {
  const store = new Store();
  store.put(SECRETS, await charon.cluster.client.get(SECRETS, CONTROL));
  return store;
}

async function clientOf({ address }) {
  const client = new ControlClient(address, controlCredentials(await storeWithControlSecret(), CONTROL_KEY));
  onTestFinished(() => client.close());
  return client;
}

async function currentClaim() {
  const { spec } = await charon.cluster.client.get(LEASES, RELEASE);
  return { holder: spec.holderIdentity, transitions: spec.leaseTransitions, holdMs: 10_000 };
}

/** Leads the real proxies from this process, with rows that no plan would make. */
async function leadWith(rows) {
  await steadyLeader(charon);
  const { claim } = await takeLease(charon);
  const [store, desired, ending] = [await storeWithControlSecret(), new Desired(), new AbortController()];
  onTestFinished(() => ending.abort());
  for (const { name, address } of proxies()) {
    const status = { podIP: address, conditions: [{ type: "Ready", status: "True" }] };
    store.put(PROXY_PODS, { metadata: { namespace: RELEASE.namespace, name }, status });
  }
  desired.update(rows, []);
  const term = { signal: ending.signal, isCurrent: () => true, fence: { claim: () => claim } };
  const leader = { cache: { store }, term, metrics: new Registry(), log: pino({ level: "silent" }) };
  const fleet = new Fleet(leader, desired, CONTROL_KEY);
  fleet.start();
  return { fleet, desired, store };
}

function answering(name, body, status = 200) {
  const handle = [{ handler: "static_response", status_code: status, body }];
  return { domains: [`${name}.test`], http2: true, routes: [{ handle }] };
}

const site = (name, body, more = {}) => ({ table: "sites", key: `t/${name}`, value: answering(name, body), ...more });

test("a proxy refuses a deposed leader, and its successor keeps the session", async () => {
  const tenant = await tenantWithApp();
  const first = await steadyLeader(charon);
  const deposed = await currentClaim();
  process.kill(first.pid, "SIGTERM");
  await expect.poll(async () => (await currentClaim()).transitions).toBeGreaterThan(deposed.transitions);
  await serve(tenant);
  const { transitions } = await currentClaim();
  for (const pod of proxies()) {
    expect(await (await clientOf(pod)).lead(deposed)).toMatchObject({ reason: "Fenced", transitions });
  }
});

test("operators that find no Lease lead proxies that remember a higher count, and the earlier leader stays out", async () => {
  const { client } = charon.cluster;
  const tenant = await tenantWithApp();
  await steadyLeader(charon);
  const operators = { namespace: RELEASE.namespace, name: `${RELEASE.name}-operator` };
  await client.patch(DEPLOYMENTS, operators, { spec: { replicas: 0 } });
  await expect.poll(() => charon.cluster.pods("operator")).toEqual([]);
  const earlier = { holder: "earlier", transitions: 1_000, holdMs: 600_000 };
  const clients = await Promise.all(proxies().map(clientOf));
  for (const proxy of clients) expect(await proxy.lead(earlier)).toMatchObject({ protocol: 2 });
  await client.delete(LEASES, RELEASE);
  await client.patch(DEPLOYMENTS, operators, { spec: { replicas: 2 } });

  expect(await codes(await serve(tenant))).toEqual([200, 200]);
  for (const proxy of clients) {
    await expect(proxy.apply([], true)).rejects.toThrow("409");
    expect(await proxy.lead(earlier)).toMatchObject({ reason: "Fenced" });
  }
});

test("proxies that restart while the API server is down are filled again", async () => {
  const url = await serve(await tenantWithApp());
  await steadyLeader(charon);
  await charon.cluster.stopApiServer();
  try {
    await untilAllStandBy(charon);
    await restartProxies(charon, ...proxies());
    await expect.poll(() => codes(url)).toEqual([200, 200]);
  } finally {
    await charon.cluster.startApiServer();
  }
  await steadyLeader(charon);
});

test("a standby fills an empty proxy with the latest edits, leaves a filled one alone, and writes no status", async () => {
  const tenant = await tenantWithApp();
  await steadyLeader(charon);
  const { release } = await takeLease(charon);
  await tenant.create(PROXY_HOSTS, "app", plainSpec(tenant));
  const url = `http://${tenant.domain()}/`;
  await restartProxies(charon, proxies()[0]);
  await expect.poll(() => codes(url)).toEqual([200, 404]);
  expect((await tenant.status(PROXY_HOSTS, "app")).observedGeneration).toBe(-1);
  await release();
  await tenant.ready(PROXY_HOSTS, "app");
  expect(await codes(url)).toEqual([200, 200]);
});

test("a list that is added to a host is not Programmed or Protected until a frozen proxy has acknowledged it", async () => {
  const tenant = await tenantWithApp();
  const url = await serve(tenant);
  await tenant.add(ACCESS_LISTS, "office", { allow: { addresses: ["192.0.2.0/24"] } });
  await steadyLeader(charon);
  const [frozen, other] = proxies();
  const thaw = freeze(frozen);
  await tenant.edit(PROXY_HOSTS, "app", { accessLists: ["office"] });
  await tenant.until(PROXY_HOSTS, "app", "Programmed", { status: "False", reason: "Programming" });
  await tenant.until(PROXY_HOSTS, "app", "Protected", { status: "Unknown", reason: "Programming" });
  await expect.poll(() => charon.code(url, at(other))).toBe(403);
  thaw();
  await tenant.ready(PROXY_HOSTS, "app");
  await tenant.until(PROXY_HOSTS, "app", "Protected", { status: "True" });
  await expect.poll(() => codes(url)).toEqual([403, 403]);
});

test("a row that needs a missing feature is held back, and only a closed substitute is a fault", async () => {
  const requires = ["futureFeature"];
  const substitute = (value, isEquivalent) => ({ requires, substitute: () => ({ value, isEquivalent }) });
  const { fleet, store } = await leadWith([
    { table: "future", key: "row", value: {}, requires },
    site("plain", "as planned"),
    site("same", "as planned", substitute(answering("same", "spelled out"), true)),
    site("closed", "as planned", substitute(answering("closed", "closed", 503), false)),
  ]);
  await expect.poll(() => fleet.delivery(["sites:t/plain", "sites:t/same", "future:row"])).toBeUndefined();
  expect(await bodies("http://plain.test/")).toEqual(["as planned", "as planned"]);
  expect(await bodies("http://same.test/")).toEqual(["spelled out", "spelled out"]);
  expect(await codes("http://closed.test/")).toEqual([503, 503]);
  expect(await (await clientOf(proxies()[0])).tables()).not.toHaveProperty("future");
  expect(fleet.isAllDelivered).toBe(false);

  for (const { name } of proxies()) {
    const message = expect.stringContaining(`${name} lacks the feature futureFeature`);
    expect(fleet.delivery(["sites:t/closed", "future:row"])).toMatchObject({ reason: "ProxyOutdated", message });
    store.delete(PROXY_PODS, `${RELEASE.namespace}/${name}`);
  }
});

test("rows of many batches reach a running proxy, and an empty one", async () => {
  const { fleet, desired } = await leadWith([]);
  const body = "x".repeat(BATCH_BYTES / 3);
  const names = Array.from({ length: 12 }, (_, index) => `large${index}`);
  desired.update([...names.map((name) => site(name, body)), site("larger", body.repeat(4))], []);
  await expect.poll(() => fleet.isAllDelivered).toBe(true);

  await restartProxies(charon, proxies()[0]);
  await expect.poll(() => codes("http://large0.test/")).toEqual([200, 200]);
  for (const name of [...names, "larger"]) expect(await codes(`http://${name}.test/`)).toEqual([200, 200]);
});
