import { expect, test } from "vitest";
import { z } from "zod";
import { CERTIFICATES } from "../src/api/certificate.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { UPTIME_MONITORS } from "../src/api/uptime-monitor.ts";
import { RELEASE } from "../src/local/release.ts";
import { LEASES, PODS } from "../src/platform/kube/builtin.ts";
import { Journal } from "../src/platform/kube/journal.ts";
import { useCharon } from "./harness/charon.ts";
import { freeze, metric, steadyLeader } from "./harness/pods.ts";
import { portalUrl, system } from "./harness/sign-in.ts";
import { startTraffic } from "./harness/traffic.ts";

const charon = useCharon();

const PUSHES = "charon_propagation_duration_seconds_count";
const edition = (value) => ({ headers: { response: { set: { "x-edition": value } } } });

async function servedHost(spec = {}) {
  const tenant = await charon.tenant();
  await tenant.upstream();
  const url = `https://${tenant.domain()}/`;
  const base = { domains: [tenant.domain()], upstream: { service: "app" }, monitor: false };
  await tenant.add(PROXY_HOSTS, "app", { ...base, ...edition("1"), ...spec });
  await tenant.ready(CERTIFICATES, "app-auto");
  const editionAt = async ({ address }) => (await charon.fetch(url, { address })).headers["x-edition"];
  return { tenant, url, editions: () => Promise.all(charon.cluster.pods("proxy").map(editionAt)) };
}

test("a leader hands the Lease over on SIGTERM, and its successor neither pushes nor writes status", async () => {
  // The portal's certificate is a push too, and must not be left for the successor.
  await portalUrl(charon);
  const { tenant, url } = await servedHost();
  const { client } = charon.cluster;
  const leader = await steadyLeader(charon);
  const objects = () => Promise.all([tenant.get(PROXY_HOSTS, "app"), tenant.get(CERTIFICATES, "app-auto")]);
  const before = await objects();
  const traffic = startTraffic(charon, url);

  // With the standby frozen, the released Lease stays to be seen.
  const thaw = freeze(charon.cluster.pods("operator").find(({ name }) => name !== leader.name));
  const { resourceVersion } = (await client.get(LEASES, RELEASE)).metadata;
  const signal = AbortSignal.timeout(30_000);
  const selection = { namespace: RELEASE.namespace };
  const changes = await client.watch(LEASES, selection, {
    resourceVersion,
    timeoutSeconds: 30,
    signal,
  });
  await client.delete(PODS, { namespace: RELEASE.namespace, name: leader.name });
  expect(await changes.some((chunk) => chunk.includes('"holderIdentity":""')), "released, not left to run out").toBe(
    true,
  );
  thaw();

  const successor = await steadyLeader(charon);
  expect(successor.name).not.toBe(leader.name);
  expect(await metric(charon, successor, PUSHES)).toBe(0);
  // Once a later host has its status, the earlier ones have had their turn.
  await servedHost();
  expect(await objects()).toEqual(before);
  expect((await traffic.stop()).failures).toEqual([]);
});

test("a deposed leader neither changes nor removes its successor's journal entry", async () => {
  const { name: namespace } = await charon.tenant();
  async function journal(isCurrent) {
    const term = { signal: new AbortController().signal, isCurrent };
    const opened = new Journal({ client: charon.cluster.client, term }, { namespace, name: "j", schema: z.string() });
    await opened.loaded;
    return opened;
  }
  const [deposed, successor] = [await journal(() => false), await journal(() => true)];
  await successor.save("order", "first");
  await successor.save("order", "the successor's");
  await expect(deposed.save("order", "stale")).rejects.toThrow("409");
  await deposed.remove("order");
  expect([...(await journal(() => true)).entries]).toEqual([["order", "the successor's"]]);
});

test("a frozen leader that wakes, even to lead again, does not undo its successor's work", async () => {
  const { tenant, editions } = await servedHost();
  const frozen = await steadyLeader(charon);
  const pushes = await metric(charon, frozen, PUSHES);
  const thaw = freeze(frozen);
  await tenant.edit(PROXY_HOSTS, "app", edition("2"));
  await tenant.ready(PROXY_HOSTS, "app");
  await tenant.edit(PROXY_HOSTS, "app", edition("3"));
  const host = await tenant.ready(PROXY_HOSTS, "app");

  // The Lease is free when it wakes, and its watches are behind.
  const successor = await charon.leader();
  const leases = await system(charon).record(LEASES, RELEASE.name);
  process.kill(successor.pid, "SIGTERM");
  await expect.poll(() => leases.map(({ spec }) => spec.holderIdentity)).toContain("");
  thaw();
  await expect.poll(() => charon.cluster.logs(frozen.name)).toContain("no longer the leader");
  await steadyLeader(charon);
  expect(await editions()).toEqual(["3", "3"]);
  expect(await metric(charon, frozen, PUSHES)).toBe(pushes);
  expect(await tenant.get(PROXY_HOSTS, "app")).toEqual(host);
});

test("proxies serve through the loss of the operators and the API server, and what changed meanwhile follows", async () => {
  const [kept, deleted] = await Promise.all([servedHost(), servedHost({ monitor: true })]);
  await deleted.tenant.ready(UPTIME_MONITORS, "app-auto");
  const traffic = startTraffic(charon, kept.url);
  // The killed leader's Lease keeps its replacements idle until it runs out.
  for (const { pid } of charon.cluster.pods("operator")) process.kill(pid, "SIGKILL");
  await deleted.tenant.delete(PROXY_HOSTS, "app");
  await kept.tenant.edit(PROXY_HOSTS, "app", edition("2"));

  await expect.poll(kept.editions).toEqual(["2", "2"]);
  await expect.poll(() => charon.code(deleted.url.replace("https", "http"))).toBe(404);
  for (const kind of [CERTIFICATES, UPTIME_MONITORS]) {
    await expect.poll(() => deleted.tenant.get(kind, "app-auto")).toBeUndefined();
  }

  await charon.cluster.stopApiServer();
  expect(await kept.editions()).toEqual(["2", "2"]);
  await charon.cluster.startApiServer();
  await kept.tenant.edit(PROXY_HOSTS, "app", edition("3"));
  await kept.tenant.ready(PROXY_HOSTS, "app");
  expect(await kept.editions()).toEqual(["3", "3"]);
  expect((await traffic.stop()).failures).toEqual([]);
});
