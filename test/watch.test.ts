import { setMaxListeners } from "node:events";
import { pino } from "pino";
import { Registry } from "prom-client";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { CERTIFICATES } from "../src/api/certificate.ts";
import { NAMESPACES, SECRETS, SERVICES, secretData, secretText } from "../src/api/core.ts";
import { KINDS } from "../src/api/kinds.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { startCluster } from "../src/local/cluster.ts";
import { projectPath } from "../src/local/project.ts";
import { Cache } from "../src/platform/kube/cache.ts";
import { KubeClient } from "../src/platform/kube/client.ts";
import { Informer } from "../src/platform/kube/informer.ts";
import { exposition } from "../src/runtime/gauge.ts";
import { startRelay } from "./harness/relay.ts";

let cluster;
let namespaces = 0;

beforeAll(async () => {
  cluster = await startCluster({ install: false });
  expect(await cluster.kubectl(["create", "-f", projectPath("crds")])).toMatchObject({ code: 0 });
  await vi.waitFor(() => Promise.all(KINDS.map((kind) => cluster.client.list(kind))), { timeout: 30_000 });
});
afterAll(() => cluster?.stop());

/** A namespace, and a client that reaches the API server through a relay. */
async function setUp() {
  const namespace = `t${++namespaces}`;
  await cluster.client.create(NAMESPACES, { metadata: { name: namespace } });
  const relay = await startRelay(cluster);
  const client = new KubeClient(relay.connection);
  const stopping = new AbortController();
  const { signal } = stopping;
  setMaxListeners(0, signal);
  onTestFinished(async () => {
    stopping.abort();
    await client.close();
    relay.stop();
  });
  const metrics = new Registry();
  const warnings = [];
  const log = pino({}, { write: (line) => warnings.push(JSON.parse(line)) });
  const cache = new Cache({ client, metrics, signal, log });
  const create = (kind, name, fields, metadata) =>
    cluster.client.create(kind, { metadata: { namespace, name, ...metadata }, ...fields });
  return {
    relay,
    cache,
    metrics,
    warnings,
    create,
    remove: (kind, name) => cluster.client.delete(kind, { namespace, name }),
    stored: (kind, name) => cache.store.get(kind, `${namespace}/${name}`),
    createHost: (name) =>
      create(PROXY_HOSTS, name, { spec: { domains: [`${name}.${namespace}.test`], upstream: { service: "app" } } }),
    async followHosts() {
      const [names, errors] = [[], []];
      const informer = new Informer(client, PROXY_HOSTS, {
        selection: { namespace },
        watchSeconds: 3,
        onPut: ({ metadata }) => names.push(metadata.name),
        onDelete: () => undefined,
        onError: (error) => errors.push(error.message),
      });
      void informer.run(signal);
      await informer.synced;
      return { informer, names, errors };
    },
  };
}

test("a watch that goes silent is replaced, and the change that it missed arrives", async () => {
  const { relay, createHost, followHosts } = await setUp();
  const { names, errors } = await followHosts();
  await createHost("before");
  await expect.poll(() => names).toEqual(["before"]);
  relay.silenceWatches();
  await createHost("missed");
  await expect.poll(() => names).toEqual(["before", "missed"]);
  expect(errors).toEqual(["the watch was silent for 3600 ms"]);
  expect(relay.lists(PROXY_HOSTS)).toBe(1);
  await expect.poll(() => relay.openWatches(PROXY_HOSTS)).toBe(1);
});

test("a quiet but healthy watch is left alone, and counts as current", async () => {
  const { relay, followHosts } = await setUp();
  const { informer, errors } = await followHosts();
  const listedAt = informer.confirmedAt;
  await expect.poll(() => relay.watches(PROXY_HOSTS)).toBeGreaterThanOrEqual(3);
  expect(errors).toEqual([]);
  expect(relay.lists(PROXY_HOSTS)).toBe(1);
  expect(informer.confirmedAt).toBeGreaterThan(listedAt);
});

test("the cache is not synced while one list is slow", async () => {
  const { relay, cache, create, stored } = await setUp();
  await create(SERVICES, "app", { spec: { ports: [{ port: 80 }] } });
  const release = relay.hold(/\/services\?/);
  let isSynced = false;
  const syncing = cache.sync().then(() => {
    isSynced = true;
  });
  for (const kind of [...KINDS, NAMESPACES]) await expect.poll(() => relay.openWatches(kind)).toBe(1);
  expect(isSynced).toBe(false);
  release();
  await syncing;
  expect(stored(SERVICES, "app")).toBeDefined();
});

test("a refresh catches up on what silent watches have missed", async () => {
  const { relay, cache, createHost, remove, stored } = await setUp();
  await createHost("old");
  await cache.sync();
  await expect.poll(() => relay.openWatches(PROXY_HOSTS)).toBe(1);
  relay.silenceWatches();
  await Promise.all([remove(PROXY_HOSTS, "old"), createHost("new")]);
  await Promise.all([cache.refresh(), cache.refresh()]);
  expect(stored(PROXY_HOSTS, "old")).toBeUndefined();
  expect(stored(PROXY_HOSTS, "new")).toBeDefined();
  await createHost("later");
  await expect.poll(() => stored(PROXY_HOSTS, "later")).toBeDefined();
  await expect.poll(() => relay.openWatches(PROXY_HOSTS)).toBe(1);
});

test("a Secret is held only while something refers to it, and never with its last-applied copy", async () => {
  const { relay, cache, create, remove, stored } = await setUp();
  const annotations = { "kubectl.kubernetes.io/last-applied-configuration": '{"stringData":{"tls.key":"copied"}}' };
  const createSecret = (name) => create(SECRETS, name, { data: secretData({ "tls.key": name }) }, { annotations });
  const refer = (name, customSecret) =>
    create(CERTIFICATES, name, { spec: { domains: ["app.test"], customSecret, issuer: "none" } });
  await createSecret("listed");
  await cache.sync();
  await refer("marker", "marker");
  await expect.poll(() => stored(CERTIFICATES, "marker")).toBeDefined();
  await createSecret("watched");
  await createSecret("marker");
  await expect.poll(() => cache.store.all(SECRETS).map(({ metadata }) => metadata.name)).toEqual(["marker"]);

  const release = relay.hold(/\/secrets\/listed/);
  await refer("first", "listed");
  await refer("second", "listed");
  await expect.poll(() => relay.requests.at(-1)).toMatch(/\/secrets\/listed/);
  expect(stored(CERTIFICATES, "first"), "it would seem to have no Secret").toBeUndefined();
  release();
  await expect.poll(() => stored(CERTIFICATES, "second")).toBeDefined();
  expect(secretText(stored(SECRETS, "listed"), "tls.key")).toBe("listed");
  expect(JSON.stringify(cache.store.all(SECRETS))).not.toContain("copied");

  await remove(CERTIFICATES, "first");
  await expect.poll(() => stored(CERTIFICATES, "first")).toBeUndefined();
  expect(stored(SECRETS, "listed")).toBeDefined();
  await remove(CERTIFICATES, "second");
  await expect.poll(() => stored(SECRETS, "listed")).toBeUndefined();
});

test("after a 410 the cache lists again, drops what was deleted meanwhile, and keeps one watch per kind", async () => {
  const { relay, cache, metrics, warnings, createHost, remove, stored } = await setUp();
  const age = async () => {
    const text = (await Array.fromAsync(exposition(metrics))).join("");
    return Number(/^charon_cache_age_seconds\{kind="ProxyHost"\} (.+)$/m.exec(text)[1]);
  };
  await Promise.all([createHost("kept"), createHost("deleted")]);
  await cache.sync();
  const kept = stored(PROXY_HOSTS, "kept");
  relay.cut();
  await remove(PROXY_HOSTS, "deleted");
  // A restarted API server has no history from before its start.
  await cluster.stopApiServer();
  await cluster.startApiServer();
  const ageWhileCut = await age();
  relay.mend();

  await expect.poll(() => stored(PROXY_HOSTS, "deleted")).toBeUndefined();
  expect(warnings).toContainEqual(
    expect.objectContaining({ kind: "ProxyHost", error: expect.stringMatching(/too old/) }),
  );
  expect(stored(PROXY_HOSTS, "kept")).toBe(kept);
  expect(await age()).toBeLessThan(ageWhileCut);
  for (const kind of [...KINDS, NAMESPACES, SERVICES, SECRETS])
    await expect.poll(() => relay.openWatches(kind)).toBe(1);
});
