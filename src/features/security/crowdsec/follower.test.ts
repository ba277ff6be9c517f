import { pino } from "pino";
import { Registry } from "prom-client";
import { expect, onTestFinished, test, vi } from "vitest";
import { SECRETS, secretData } from "../../../api/core.ts";
import { Store } from "../../../platform/store/store.ts";
import { BOUNCER } from "../bouncer.ts";
import { followCrowdSec } from "./follower.ts";
import { banSecrets, storedBans } from "./stored-bans.ts";

const PREFIX = "charon/bans";
const ban = (value, duration = "3h59m58.5s", more = {}) => ({ type: "ban", scope: "Ip", value, duration, ...more });
const answer = (added, deleted = null) => ({ status: 200, text: JSON.stringify({ new: added, deleted }) });

/** Runs a follower over scripted answers. The pull after the last one hangs; `done` resolves when it is made. */
function follow(answers, store = new Store()) {
  const term = new AbortController();
  onTestFinished(() => term.abort());
  const done = Promise.withResolvers();
  const seen = { store, published: [], startups: [], writes: [], done: done.promise, stop: () => term.abort() };
  store.put(SECRETS, { metadata: { namespace: "charon", name: "key" }, data: secretData({ apiKey: "sesame\n" }) });
  async function write(_, secret) {
    seen.writes.push(secret);
    store.put(SECRETS, secret);
  }
  async function http({ url }) {
    seen.startups.push(new URL(url).searchParams.get("startup"));
    const next = answers.shift();
    if (next instanceof Error) throw next;
    return next ?? new Promise(() => done.resolve());
  }
  const leader = {
    cache: { store, settle: (_, written) => written },
    client: { create: write, replace: write, get: async () => undefined },
    term: { signal: term.signal, isCurrent: () => true },
    log: pino({ enabled: false }),
    metrics: new Registry(),
  };
  const publish = (prefixes) => seen.published.push(prefixes);
  followCrowdSec(leader, {
    http,
    url: "http://lapi/",
    intervalMs: 5,
    keySecret: "charon/key",
    keyPrefix: PREFIX,
    publish,
  });
  return seen;
}

test("bad entries, other types and other scopes are skipped, and the rest is sorted", async () => {
  const { done, published } = follow([
    answer([
      ban("2001:DB8::/32", "1h", { scope: "Range" }),
      null,
      ban("not-an-address"),
      ban("192.0.2.2", "soon"),
      ban("192.0.2.3", "-1.5s"),
      ban("192.0.2.4", "1h", { type: "captcha" }),
      ban("192.0.2.5", "1h", { scope: "Username" }),
      ban("::ffff:192.0.2.1"),
    ]),
    answer(null, [ban("::ffff:192.0.2.1", "-2ms", { type: "captcha" })]),
  ]);
  await done;
  expect(published).toEqual([[], ["192.0.2.1/32", "2001:db8::/32"]]);
});

test.for([new Error("reset"), { status: 200, text: "{}" }, { status: 200, text: '{"new": [' }, { status: 502 }])(
  "after a lost answer the bans stay, and everything is asked for again (%#)",
  async (lost) => {
    const answers = [answer([ban("192.0.2.1")]), lost, answer([ban("192.0.2.2")])];
    const { done, published, startups } = follow(answers);
    await done;
    expect(startups).toEqual(["true", "false", "true", "false"]);
    expect(published).toEqual([[], ["192.0.2.1/32"], ["192.0.2.2/32"]]);
  },
);

test("a ban ends while a pull hangs", async () => {
  const { published } = follow([answer([ban("192.0.2.1", "300ms"), ban("192.0.2.2")])]);
  await vi.waitFor(() => expect(published.slice(2)).toEqual([["192.0.2.2/32"]]), { timeout: 10_000 });
});

test("a refused key is told apart from an outage", async () => {
  const { done, store } = follow([{ status: 403 }]);
  await done;
  expect(store.get(BOUNCER, "crowdsec").fault.reason).toBe("KeyRefused");
});

test("200,000 bans fit their Secrets", async () => {
  const address = (n) => [...Buffer.from(Uint32Array.of(Math.imul(n, 2_654_435_761)).buffer)].join(".");
  const all = answer(Array.from({ length: 200_000 }, (_, n) => ban(address(n), `${3_600 + n}s`)));
  const first = follow([all]);
  await vi.waitFor(() => expect(first.writes).toHaveLength(8), { timeout: 20_000 });
  first.stop();
  for (const { data } of first.writes) expect(Buffer.byteLength(data["bans.gz"], "base64")).toBeLessThan(2 ** 19);
  expect(storedBans(first.store, PREFIX, Date.now()).join()).toBe(first.published[1].join());
  expect(storedBans(first.store, PREFIX, Date.now() + 3 * 86_400_000)).toEqual([]);
});

test("a successor starts from the stored bans, and rewrites only what is damaged", async () => {
  const all = () => answer(Array.from({ length: 100 }, (_, n) => ban(`192.0.2.${n}`, "1h")));
  const first = follow([all()]);
  await vi.waitFor(() => expect(first.writes).toHaveLength(8), { timeout: 10_000 });
  first.stop();
  const second = follow([all()], first.store);
  await second.done;
  expect(second.published).toEqual([first.published[1]]);
  const damaged = first.store.get(SECRETS, banSecrets(PREFIX)[3]);
  first.store.put(SECRETS, { ...damaged, data: secretData({ "bans.gz": "scribble" }) });
  await vi.waitFor(() => expect(second.writes.map(({ data }) => data)).toEqual([damaged.data]));
});
