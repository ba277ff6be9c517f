import { addAbortSignal, PassThrough } from "node:stream";
import { pino } from "pino";
import { expect, onTestFinished, test } from "vitest";
import { TestClock } from "../../../test/harness/clock.ts";
import { ApiError } from "./client.ts";
import { Election } from "./election.ts";

const LEASE_MS = 15_000;

/** One Lease with the API server's rule for writes, and the replicas that compete for it. */
function setUp() {
  const clock = new TestClock();
  const watches = new Set();
  const server = { lease: undefined, version: 0 };
  function store(lease) {
    server.lease = { ...lease, metadata: { ...lease.metadata, resourceVersion: String(++server.version) } };
    const line = `${JSON.stringify({ type: "MODIFIED", object: server.lease })}\n`;
    for (const watch of watches) if (!watch.destroyed) watch.write(line);
    return server.lease;
  }

  function join(identity) {
    const replica = { terms: [], preparedAt: [], isCutOff: false, stopping: new AbortController() };
    const reachable =
      (call) =>
      async (...args) => {
        if (replica.isCutOff) throw new Error("the API server is out of reach");
        return call(...args);
      };
    const client = {
      get: reachable(() => server.lease),
      create: reachable((_, lease) => {
        if (server.lease) throw new ApiError(409, "it exists");
        return store(lease);
      }),
      replace: reachable((_, lease) => {
        if (!server.lease) throw new ApiError(404, "it has gone");
        if (lease.metadata.resourceVersion !== server.lease.metadata.resourceVersion) throw new ApiError(409, "stale");
        return store(lease);
      }),
      async *pages() {
        yield { items: server.lease && !replica.isCutOff ? [server.lease] : [], resourceVersion: "1" };
      },
      async watch(_type, _selection, { signal }) {
        const watch = addAbortSignal(signal, new PassThrough());
        if (!replica.isCutOff) watches.add(watch);
        return watch;
      },
    };
    const election = new Election({
      client,
      clock,
      identity,
      lease: { namespace: "n", name: "l" },
      leaseSeconds: LEASE_MS / 1_000,
      lead: (term) => replica.terms.push(term),
      succession: { canLead: () => true, prepare: () => replica.preparedAt.push(clock.now()), note: () => undefined },
      log: pino({ level: "silent" }),
    });
    void election.run(replica.stopping.signal);
    onTestFinished(() => replica.stopping.abort());
    return replica;
  }
  return { clock, server, join };
}

async function leaderAndStandby() {
  const stage = setUp();
  const leader = stage.join("a");
  await stage.clock.advance(0);
  const standby = stage.join("b");
  await stage.clock.advance(0);
  return { ...stage, leader, standby };
}

const countOf = ({ terms }) => terms.at(-1).fence.claim().transitions;

test("a leader that stops keeps its term for its last work, and the standby then leads with no wait", async () => {
  const { clock, leader, standby } = await leaderAndStandby();
  const work = Promise.withResolvers();
  leader.terms[0].beforeHandover(() => work.promise);
  leader.stopping.abort();
  await clock.advance(10);
  expect([leader.terms[0].isCurrent(), standby.terms.length]).toEqual([true, 0]);
  work.resolve();
  await clock.advance(0);
  expect([leader.terms[0].isCurrent(), standby.terms.length]).toEqual([false, 1]);
  expect([countOf(leader), countOf(standby)]).toEqual([0, 1]);
});

test("a leader that is cut off stops before the Lease runs out, and the standby leads when it does", async () => {
  const { clock, leader, standby } = await leaderAndStandby();
  leader.isCutOff = true;
  await clock.advance(LEASE_MS - 1);
  expect([leader.terms[0].signal.aborted, standby.terms.length]).toEqual([true, 0]);
  await clock.advance(1);
  expect(standby.terms.length).toBe(1);
});

test("a standby begins to prepare at the very moment at which a silent leader stops acting", async () => {
  const { clock, leader, standby } = await leaderAndStandby();
  leader.isCutOff = true;
  await clock.advance((LEASE_MS * 2) / 3 - 1);
  expect([leader.terms[0].isCurrent(), standby.preparedAt]).toEqual([true, []]);
  await clock.advance(1);
  expect([leader.terms[0].isCurrent(), standby.preparedAt]).toEqual([false, [clock.now()]]);
});

test("a replica that wins the Lease back claims a higher count than the leader in between", async () => {
  const { clock, leader, standby } = await leaderAndStandby();
  leader.isCutOff = true;
  await clock.advance(LEASE_MS);
  leader.isCutOff = false;
  standby.stopping.abort();
  await clock.advance(LEASE_MS);
  expect([leader.terms.length, countOf(standby), countOf(leader)]).toEqual([2, 1, 2]);
});

test("the count goes on when the Lease is deleted, whoever makes it again", async () => {
  const { clock, server, leader, standby } = await leaderAndStandby();
  leader.terms[0].fence.raiseAbove(6);
  await clock.advance(0);
  server.lease = undefined;
  await clock.advance(LEASE_MS);
  expect([leader.terms.length, server.lease.spec.leaseTransitions]).toEqual([1, 7]);
  leader.isCutOff = true;
  server.lease = undefined;
  await clock.advance(LEASE_MS);
  expect(countOf(standby)).toBe(8);
});

test("only the holder of the Lease can raise its count", async () => {
  const { clock, server, leader } = await leaderAndStandby();
  leader.terms[0].fence.raiseAbove(6);
  await clock.advance(0);
  expect([countOf(leader), server.lease.spec.leaseTransitions]).toEqual([7, 7]);

  const { metadata, spec } = server.lease;
  server.lease = { metadata: { ...metadata, resourceVersion: "other" }, spec: { ...spec, holderIdentity: "c" } };
  leader.terms[0].fence.raiseAbove(20);
  await clock.advance(0);
  expect([countOf(leader), leader.terms[0].signal.aborted]).toEqual([7, true]);
});
