import { expect, test, vi } from "vitest";
import { BATCH_BYTES } from "./batch-queue.ts";
import { bucketOf } from "./buckets.ts";
import { Desired } from "./desired.ts";
import { batch, encodeBatch, opened, placeOf } from "./protocol.ts";
import { Session } from "./session.ts";

const site = (key, value, more = {}) => ({ table: "sites", key, value, ...more });

/** `answer` is what the proxy said on opening. By default it is that of an empty proxy of version 1. */
async function begin(desired, answer = {}, tables = undefined) {
  const proxy = { batches: [], answering: Promise.resolve([]) };
  function apply(changes, complete) {
    proxy.batches.push(batch.parse(JSON.parse(encodeBatch(changes, complete))));
    return proxy.answering;
  }
  const state = opened.parse({ session: "s", synced: false, tables: {}, ...answer });
  const session = await Session.begin({ client: { apply, tables }, desired, opened: state });
  async function drain() {
    while (session.hasWork) await session.push();
    return proxy.batches.splice(0);
  }
  const values = async () => (await drain()).flatMap(({ changes }) => changes.map(({ value }) => value));
  return { proxy, session, drain, values };
}

/** Two replicas' rows, which begin equal. The proxy holds those of `last`. */
function afterHandover() {
  const [last, desired] = [new Desired(), new Desired()];
  const rows = Array.from({ length: 1_000 }, (_, index) => site(`h${index}`, { index }));
  last.update(rows, []);
  desired.update(rows.toReversed(), []);
  const tables = vi.fn(async (buckets) => {
    const listed = [...last.snapshot()].filter(([id]) => buckets.includes(bucketOf(id)));
    return { sites: Object.fromEntries(listed.map(([id, { hash }]) => [placeOf(id).key, { hash }])) };
  });
  const open = () => begin(desired, { synced: true, digests: last.digests() }, tables);
  return { last, desired, tables, open };
}

const keysIn = (batches) => batches.flatMap(({ changes }) => changes.map(({ key }) => key)).sort();

test("a new leader reads nothing from a proxy whose digests match, and sends it nothing", async () => {
  const { tables, open } = afterHandover();
  const { session } = await open();
  expect([session.hasWork, session.holds("sites:h1"), tables.mock.calls]).toEqual([false, true, []]);
});

test("a new leader reads only the buckets that differ, and sends only the rows that do", async () => {
  const { desired, tables, open } = afterHandover();
  desired.digests();
  desired.update([site("h1", { edited: true }), site("new", {})], ["sites:h2"]);
  const { drain } = await open();
  expect(keysIn(await drain())).toEqual(["h1", "h2", "new"]);
  expect(new Set(tables.mock.calls[0][0])).toEqual(new Set(["sites:h1", "sites:h2", "sites:new"].map(bucketOf)));
});

test("changes that come while buckets are being read are sent, though their own buckets matched", async () => {
  const { desired, open } = afterHandover();
  desired.update([site("h1", { edited: true })], []);
  const opening = open();
  desired.update([site("h3", { edited: true })], ["sites:h4"]);
  expect(keysIn(await (await opening).drain())).toEqual(["h1", "h3", "h4"]);
});

test("a proxy that holds a row which it lacks a feature for gets the substitute, though its digests match", async () => {
  const { last, desired, open } = afterHandover();
  const row = site("h1", {}, { requires: ["sharedRows"], substitute: () => ({ value: { inlined: 1 } }) });
  for (const replica of [last, desired]) replica.update([row], []);
  expect(await (await open()).values()).toEqual([{ inlined: 1 }]);
});

test("only the last part of a first sync is complete", async () => {
  const desired = new Desired();
  // Each of these letters takes two bytes.
  desired.update(
    [..."abc"].map((key) => site(key, { text: "ö".repeat(BATCH_BYTES / 4) })),
    [],
  );
  const { drain } = await begin(desired);
  expect((await drain()).map(({ complete }) => complete)).toEqual([false, false, true]);
});

test("an edit that is undone while a frozen proxy has yet to answer is not taken as delivered", async () => {
  const desired = new Desired();
  desired.update([site("a", { guarded: true })], []);
  const { proxy, session, values } = await begin(desired);
  await values();
  const thaw = Promise.withResolvers();
  proxy.answering = thaw.promise;
  desired.update([site("a", { guarded: false })], []);
  const pushed = session.push();
  desired.update([site("a", { guarded: true })], []);
  expect(session.holds("sites:a")).toBe(false);
  thaw.resolve([]);
  await pushed;
  expect(session.holds("sites:a")).toBe(false);
  expect(await values()).toEqual([{ guarded: false }, { guarded: true }]);
  expect(session.holds("sites:a")).toBe(true);
});

test("a substitute is made once, only for a proxy that needs it, and again when its row is planned again", async () => {
  const desired = new Desired();
  function plan(inlined) {
    const substitute = vi.fn(() => ({ value: { inlined }, isEquivalent: true }));
    desired.update([site("a", { refers: "x" }, { requires: ["sharedRows"], substitute })], []);
    return substitute;
  }
  const first = plan(1);
  const current = await begin(desired, { protocol: 2, features: ["sharedRows"] });
  expect(await current.values()).toEqual([{ refers: "x" }]);
  expect(first).not.toHaveBeenCalled();

  const older = [await begin(desired), await begin(desired)];
  for (const { values } of older) expect(await values()).toEqual([{ inlined: 1 }]);
  expect(first).toHaveBeenCalledOnce();
  plan(2);
  expect(await older[0].values()).toEqual([{ inlined: 2 }]);
  expect(await current.values()).toEqual([]);
});

test("a substitute that cannot be made holds back its own row alone", async () => {
  const desired = new Desired();
  function substitute() {
    throw new Error("too long");
  }
  desired.update([site("a", {}, { requires: ["sharedRows"], substitute }), site("b", { plain: true })], []);
  const { session, values } = await begin(desired);
  expect(await values()).toEqual([{ plain: true }]);
  expect(desired.shortfall("sites:a", session.features)).toEqual({ missing: ["sharedRows"], error: "too long" });
});
