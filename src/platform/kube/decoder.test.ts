import { expect, test } from "vitest";
import { ACCESS_LISTS } from "../../api/access-list.ts";
import { CHARON_USERS } from "../../api/charon-user.ts";
import type { Kind, Resource } from "../../api/kind.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import { SECURITY_POLICIES } from "../../api/security-policy.ts";
import { UPTIME_MONITORS } from "../../api/uptime-monitor.ts";
import { Store } from "../store/store.ts";
import { CrdDefaults } from "./crd-defaults.ts";
import { Decoder, unreadable } from "./decoder.ts";

const HOST = { domains: ["app.test"], upstream: { service: "app" } };

/** A decoder whose API server publishes each of these sets of new fields in turn, and then stays at the last. */
function setUp(kind: Kind, ...published: Record<string, { default?: unknown }>[]) {
  const store = new Store();
  let reads = 0;
  const load = async () => {
    const spec = { properties: published[Math.min(reads++, published.length - 1)] };
    return { components: { schemas: { any: { "x-kubernetes-group-version-kind": [kind], properties: { spec } } } } };
  };
  const decoder = new Decoder({
    kind,
    store,
    secrets: { claim: () => undefined, release: () => {} },
    defaults: new CrdDefaults(load, { intervalMs: 0, lagMs: published.length > 1 ? Infinity : 0 }),
    onError: (error) => expect.unreachable(String(error)),
  });
  async function put(spec: object, generation = 1, uid = "first"): Promise<Resource | undefined> {
    decoder.put({ metadata: { name: "it", uid, generation }, spec: structuredClone(spec) });
    await decoder.untilDecoded();
    return store.get(kind, "it");
  }
  return { decoder, store, put, reads: () => reads, problem: () => store.get(unreadable(kind), "it")?.spec };
}

test("defaults are read only once an unknown field turns up, and again while the document lacks that field", async () => {
  const { put, reads, problem } = setUp(PROXY_HOSTS, {}, {}, { weight: { default: 1 } });
  await put(HOST);
  expect(reads()).toBe(0);
  expect(await put({ ...HOST, compress: true, weight: 1 }, 2)).toMatchObject({ spec: { compress: true } });
  await put({ ...HOST, weight: 1 }, 3);
  expect([reads(), problem()]).toEqual([3, undefined]);
});

test("another value than the default keeps the last good spec, but not that of an earlier object of the name", async () => {
  const { put, problem } = setUp(PROXY_HOSTS, { weight: { default: 1 } });
  const good = await put(HOST);
  expect(await put({ ...HOST, compress: true, weight: 2 }, 2)).toEqual(good);
  expect(problem()).toBe("spec.weight: unknown field");
  expect(await put({ ...HOST, weight: 2 }, 1, "second")).toMatchObject({ incomplete: { reason: "InvalidSpec" } });
});

test("an object becomes readable when a rollback of its CRD prunes the field", async () => {
  const { put, problem } = setUp(PROXY_HOSTS, { weight: {} });
  await put({ ...HOST, weight: 2 });
  expect(await put(HOST)).not.toHaveProperty("incomplete");
  expect(problem()).toBeUndefined();
});

test("a version that was first seen pruned does not count as its own last good spec", async () => {
  const { put } = setUp(PROXY_HOSTS, { weight: {} });
  await put(HOST);
  expect(await put({ ...HOST, weight: 2 })).toHaveProperty("incomplete");
});

test("an object that is deleted while it waits for the defaults stays deleted", async () => {
  const { decoder, put } = setUp(PROXY_HOSTS, { weight: { default: 1 } });
  const putting = put({ ...HOST, weight: 1 });
  decoder.delete("it");
  expect(await putting).toBeUndefined();
});

const tooMany = Array.from({ length: 101 }, (_, number) => `n${number}.test`);
const selector = { matchLabels: { tier: "web" } };

test.each<[string, Kind, object, object]>([
  [
    "a host without a known destination",
    PROXY_HOSTS,
    { domains: ["**", "app.test"], enabled: false, files: { root: "/" }, tls: { issuer: "own", ciphers: {} } },
    { domains: ["app.test"], enabled: false, tls: { issuer: "own" } },
  ],
  ["a host with two targets", PROXY_HOSTS, { ...HOST, respond: {} }, { domains: HOST.domains }],
  [
    "a host with a location of a new sort",
    PROXY_HOSTS,
    { ...HOST, locations: [{ path: "^/v", match: "Glob" }, { path: "/kept" }] },
    { ...HOST, locations: [{ path: "/kept" }] },
  ],
  ["a host with too many domains", PROXY_HOSTS, { ...HOST, domains: tooMany }, { domains: tooMany.slice(0, 100) }],
  ["a list", ACCESS_LISTS, { allow: { asns: [1] }, sharedWith: ["shop"] }, { sharedWith: ["shop"] }],
  [
    "a policy",
    SECURITY_POLICIES,
    { hostSelector: selector, waf: { mode: "Challenge" }, sharedWith: ["shop"] },
    { hostSelector: selector, sharedWith: ["shop"] },
  ],
])("%s that was never readable enters the store incomplete", async (_, kind, stored, readable) => {
  const resource = await setUp(kind, {}).put(stored);
  expect(resource).toMatchObject({ spec: readable, incomplete: { stalled: true } });
  expect(kind.spec.safeParse(resource?.spec).error).toBeUndefined();
});

test("a policy whose selector or sharing cannot be read selects every host that it could", async () => {
  const stored = { hostSelector: { ...selector, orNames: ["a"] }, sharedWith: ["team-*"] };
  expect((await setUp(SECURITY_POLICIES, {}).put(stored))?.spec).toEqual({
    hostSelector: { matchLabels: {}, matchExpressions: [] },
    sharedWith: ["*"],
  });
});

test("a user who was never readable stays out of the store", async () => {
  const { put, problem } = setUp(CHARON_USERS, { expires: {} });
  expect(await put({ email: "ada@example.com", role: "Admin", expires: "2020" })).toBeUndefined();
  expect(problem()).toBe("spec.expires: unknown field");
});

test("an exception while parsing makes that object unreadable", () => {
  const { decoder, problem } = setUp(UPTIME_MONITORS);
  const equals: unknown = JSON.parse(`${"[".repeat(100_000)}${"]".repeat(100_000)}`);
  decoder.put({
    metadata: { name: "it" },
    spec: { url: "http://app.test", expect: { json: [{ path: "$", equals }] } },
  });
  expect(problem()).toMatch(/^spec: Maximum call stack/);
});
