import { setMaxListeners } from "node:events";
import { pino } from "pino";
import { Registry } from "prom-client";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { ACCESS_LISTS } from "../src/api/access-list.ts";
import { CERTIFICATES } from "../src/api/certificate.ts";
import { CONFIG_MAPS } from "../src/api/config-map.ts";
import { NAMESPACES, SECRETS, SERVICES, secretData, secretText } from "../src/api/core.ts";
import { MANAGED } from "../src/api/kind.ts";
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
async function setUp({ isAlone = false } = {}) {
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
  const cache = new Cache({ client, metrics, signal, log, namespaces: isAlone ? [namespace] : undefined });
  const create = (kind, name, fields, metadata) =>
    cluster.client.create(kind, { metadata: { namespace, name, ...metadata }, ...fields });
  return {
    namespace,
    relay,
    cache,
    /** The cache of another replica, which reaches the API server directly. */
    async otherCache() {
      const other = new Cache({
        client: cluster.client,
        metrics: new Registry(),
        signal,
        log,
        namespaces: [namespace],
      });
      await other.sync();
      return other;
    },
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

test("a new leader's cache catches up on what silent watches have missed", async () => {
  const { relay, cache, createHost, remove, stored } = await setUp();
  await createHost("old");
  await cache.sync();
  await expect.poll(() => relay.openWatches(PROXY_HOSTS)).toBe(1);
  relay.silenceWatches();
  await Promise.all([remove(PROXY_HOSTS, "old"), createHost("new")]);
  await Promise.all([cache.catchUp(), cache.catchUp()]);
  expect(stored(PROXY_HOSTS, "old")).toBeUndefined();
  expect(stored(PROXY_HOSTS, "new")).toBeDefined();
  await createHost("later");
  await expect.poll(() => stored(PROXY_HOSTS, "later")).toBeDefined();
  await expect.poll(() => relay.openWatches(PROXY_HOSTS)).toBe(1);
});

/** Enough hosts that listing them again is not the quickest way to catch up. */
async function manyHosts() {
  const context = await setUp({ isAlone: true });
  await Promise.all(Array.from({ length: 120 }, (_, number) => context.createHost(`h${number}`)));
  await context.cache.sync();
  await expect.poll(() => context.relay.openWatches(PROXY_HOSTS)).toBe(1);
  const fullLists = () => context.relay.requests.filter((path) => /\/proxyhosts\?limit=100$/.test(path)).length;
  return { ...context, fullLists };
}

test("a large kind catches up past a silent watch without being listed again", async () => {
  const { relay, cache, createHost, remove, stored, fullLists, warnings } = await manyHosts();
  relay.silenceWatches();
  await Promise.all([remove(PROXY_HOSTS, "h1"), createHost("new")]);
  // The API server's version moves on, so the last event of the kind does not prove that none follows.
  await cluster.client.create(NAMESPACES, { metadata: { generateName: "later" } });
  await cache.catchUp();
  expect(stored(PROXY_HOSTS, "h1")).toBeUndefined();
  expect(stored(PROXY_HOSTS, "new")).toBeDefined();
  expect(fullLists()).toBe(1);
  expect(warnings).toEqual([]);
});

test("a cache that has got as far as the last leader's lists nothing, and still replaces a silent watch", async () => {
  const { relay, cache, otherCache, createHost, stored } = await manyHosts();
  await createHost("seen");
  await expect.poll(() => stored(PROXY_HOSTS, "seen")).toBeDefined();
  await cluster.client.create(NAMESPACES, { metadata: { generateName: "later" } });
  const leader = await otherCache();
  const lists = () => [...KINDS, SERVICES, SECRETS].map(relay.lists);
  const before = lists();
  relay.silenceWatches();
  await cache.catchUp(leader.positions());
  expect(lists()).toEqual(before);
  await createHost("later");
  await expect.poll(() => stored(PROXY_HOSTS, "later")).toBeDefined();
});

test("a cache that is behind the last leader's does not count as current until it has caught up", async () => {
  const { relay, cache, otherCache, remove, stored, fullLists } = await manyHosts();
  relay.silenceWatches();
  await remove(PROXY_HOSTS, "h1");
  const leader = await otherCache();
  await cache.catchUp(leader.positions());
  expect(stored(PROXY_HOSTS, "h1")).toBeUndefined();
  expect(fullLists()).toBe(1);
});

test("an exception while handling one object leaves the others, and the watch, alone", async () => {
  const { relay, cache, create, stored, warnings } = await setUp({ isAlone: true });
  const maps = { apiVersion: "v1", kind: "ConfigMap", plural: "configmaps", namespaced: true };
  const selection = { fieldSelector: "metadata.name!=kube-root-ca.crt" };
  cache.mirror(maps, (map) => ({ metadata: map.metadata, parsed: JSON.parse(map.data.json) }), { selection });
  await create(maps, "a-listed", { data: { json: "{" } });
  await create(maps, "b-listed", { data: { json: "1" } });
  await cache.sync();
  await create(maps, "a-watched", { data: { json: "{" } });
  await create(maps, "b-watched", { data: { json: "2" } });
  await expect.poll(() => stored(maps, "b-watched")).toBeDefined();
  expect(cache.store.all(maps).map(({ parsed }) => parsed)).toEqual([1, 2]);
  expect(warnings.map(({ key }) => key.split("/")[1])).toEqual(["a-listed", "a-watched"]);
  expect([relay.lists(maps), relay.watches(maps)]).toEqual([1, 1]);
});

test("the data of 150 unrelated Secrets of 900 KiB is never fetched", async () => {
  const { namespace, relay, cache, create, stored } = await setUp({ isAlone: true });
  onTestFinished(() => cluster.client.request("DELETE", `/api/v1/namespaces/${namespace}/secrets`));
  const data = { blob: Buffer.alloc(900 * 1024).toString("base64") };
  for (let number = 0; number < 150; number++) await create(SECRETS, `big${number}`, { data });
  await create(SECRETS, "users", { data: secretData({ auth: "first" }) });
  await create(ACCESS_LISTS, "team", { spec: { basicAuth: { secret: "users" } } });
  await cache.sync();
  expect(secretText(stored(SECRETS, "users"), "auth")).toBe("first");

  await create(SECRETS, "big-watched", { data }, { labels: MANAGED });
  const rotated = { metadata: { namespace, name: "users" }, data: secretData({ auth: "second" }) };
  await cluster.client.replace(SECRETS, rotated);
  await expect.poll(() => secretText(stored(SECRETS, "users"), "auth")).toBe("second");
  await cache.catchUp();
  expect(relay.received(), "all that the API server sent is less than one of them").toBeLessThan(900 * 1024);
}, 180_000);

test("a ConfigMap is fetched and held only while a host names it", async () => {
  const { relay, cache, create, remove, stored } = await setUp({ isAlone: true });
  const data = { "5xx.html": "page" };
  await Promise.all(["pages", "unrelated"].map((name) => create(CONFIG_MAPS, name, { data })));
  const spec = { domains: ["app.test"], redirect: { to: "/" }, errorPages: { configMap: "pages" } };
  await create(PROXY_HOSTS, "app", { spec });
  await cache.sync();
  expect(cache.store.all(CONFIG_MAPS)).toMatchObject([{ metadata: { name: "pages" }, data }]);
  expect(relay.requests.filter((path) => path.includes("/configmaps/"))).toEqual([expect.stringMatching(/pages$/)]);
  await remove(PROXY_HOSTS, "app");
  await expect.poll(() => stored(CONFIG_MAPS, "pages")).toBeUndefined();
});

test("a claimed Secret is in the store once its write has settled, and arrives when it is created later", async () => {
  const { namespace, cache, create, remove, stored } = await setUp({ isAlone: true });
  cache.secrets.claim([`${namespace}/own`, `${namespace}/later`]);
  await cache.sync();
  await cache.settle(SECRETS, create(SECRETS, "own", { data: secretData({ key: "0" }) }));
  for (const key of ["1", "2", "3"]) {
    const secret = { metadata: stored(SECRETS, "own").metadata, data: secretData({ key }) };
    await cache.settle(SECRETS, cluster.client.replace(SECRETS, secret));
    expect(secretText(stored(SECRETS, "own"), "key")).toBe(key);
  }
  await create(SECRETS, "later", { data: secretData({ key: "here" }) });
  await expect.poll(() => secretText(stored(SECRETS, "later"), "key")).toBe("here");
  await remove(SECRETS, "later");
  await expect.poll(() => stored(SECRETS, "later")).toBeUndefined();
});

test("at the start, the operator's own Secrets are read together, and only claimed ones are kept", async () => {
  const { namespace, relay, cache, create } = await setUp({ isAlone: true });
  const names = Array.from({ length: 110 }, (_, number) => `own${number}`);
  const createSecret = (name, labels) => create(SECRETS, name, { data: secretData({ name }) }, { labels });
  await Promise.all([...names, "impostor"].map((name) => createSecret(name, MANAGED)));
  await createSecret("custom");
  cache.secrets.claim([...names, "custom"].map((name) => `${namespace}/${name}`));
  await cache.sync();
  const held = cache.store.all(SECRETS).map((secret) => secretText(secret, "name"));
  expect(held.sort()).toEqual([...names, "custom"].sort());
  expect(relay.requests.filter((path) => path.includes("/secrets/"))).toEqual([expect.stringMatching(/custom$/)]);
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
