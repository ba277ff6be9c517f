import { randomUUID } from "node:crypto";
import { EventEmitter, once } from "node:events";
import { PROXY_HOSTS, type ProxyHost } from "../../src/api/proxy-host.ts";
import type { LocalCluster } from "../../src/local/cluster.ts";
import { Informer } from "../../src/platform/kube/informer.ts";
import { pause } from "../../src/runtime/backoff.ts";
import { forEachOf, percentile } from "../measure.ts";
import { collectControlPlane, create, NAMESPACE } from "../stage.ts";
import { type Door, Visitor } from "../visitor.ts";
import { newDomain, standingDomain, UPSTREAM } from "./standing.ts";

const WARM_UP = 20;
export const EDITED_HOSTS = 50;
/** A created host lives for this many rounds, which is long enough to get its monitor. */
const LIFE = 10;
const PAUSE_MS = 50;

/** In milliseconds from sending the write. */
export interface Spread {
  median: number;
  p99: number;
}

export interface Latency {
  /** Until a bare watcher has it. */
  floor: Spread;
  /** Until the first right answer. */
  live: Spread;
}

/** A new or edited host, which is live once it answers 200 with this version. */
export interface Change {
  name: string;
  domain: string;
  version: string;
  /** The host is being served already, so any answer but 200 on the way is a failure. */
  isStanding?: boolean;
}

export function versioned(version: string): object {
  return { headers: { response: { set: { "X-Version": version } } } };
}

export async function untilLive(visitor: Visitor, { domain, version, isStanding }: Change, pauseMs = 0): Promise<void> {
  const deadline = performance.now() + 120_000;
  while (performance.now() < deadline) {
    const answer = await visitor.ask(domain);
    if (isStanding && answer.status !== 200) throw new Error(`${domain} answered ${answer.status} during an edit`);
    if (answer.status === 200 && answer.version === version) return;
    if (pauseMs > 0) await pause(pauseMs);
  }
  throw new Error(`${domain} did not go live within two minutes`);
}

export function spreadOf(samples: number[]): Spread {
  return { median: percentile(samples, 0.5), p99: percentile(samples, 0.99) };
}

type Sample = [floor: number, live: number];

function latencyOf(samples: Sample[]): Latency {
  const kept = samples.slice(WARM_UP);
  return { floor: spreadOf(kept.map(([floor]) => floor)), live: spreadOf(kept.map(([, live]) => live)) };
}

/** Each round edits a standing host, creates one and deletes an earlier round's. It times the first two. */
export async function timeChanges(
  cluster: LocalCluster,
  options: { doors: Door[]; rounds: number; until: "one door" | "every door" },
): Promise<{ create: Latency; edit: Latency }> {
  const { client } = cluster;
  const visitors = options.doors.map((door) => new Visitor(door, newDomain("any")));
  const seen = new EventEmitter();
  const done = new AbortController();
  const watcher = new Informer<ProxyHost>(client, PROXY_HOSTS, {
    onPut: ({ spec }) => void seen.emit(spec.headers?.response?.set?.["X-Version"] ?? "", performance.now()),
    onDelete: () => {},
  });
  void watcher.run(done.signal);
  await watcher.synced;
  await collectControlPlane(cluster);

  async function time(round: number, change: Change, write: () => Promise<unknown>): Promise<Sample> {
    const asked = visitors.filter((_, index) => options.until === "every door" || index === round % visitors.length);
    const arrival = once(seen, change.version);
    const started = performance.now();
    const written = write();
    const [arrivedAt] = (await Promise.race([arrival, written.then(() => arrival)])) as [number];
    for (const visitor of asked) await untilLive(visitor, change);
    const sample: Sample = [arrivedAt - started, performance.now() - started];
    await Promise.all([written, pause(PAUSE_MS)]);
    return sample;
  }

  const remove = (round: number): Promise<void> =>
    client.delete(PROXY_HOSTS, { namespace: NAMESPACE, name: `new${round}` });
  const [creates, edits]: [Sample[], Sample[]] = [[], []];
  const rounds = WARM_UP + options.rounds;
  for (let round = 0; round < rounds; round++) {
    const index = round % EDITED_HOSTS;
    const edited = { name: `h${index}`, domain: standingDomain(index), version: randomUUID(), isStanding: true };
    const name = { namespace: NAMESPACE, name: edited.name };
    edits.push(await time(round, edited, () => client.patch(PROXY_HOSTS, name, { spec: versioned(edited.version) })));

    const added = { name: `new${round}`, domain: newDomain(`new${round}`), version: randomUUID() };
    const spec = { domains: [added.domain], upstream: UPSTREAM, ...versioned(added.version) };
    creates.push(await time(round, added, () => create(cluster, PROXY_HOSTS, added.name, spec)));

    if (round >= LIFE) await remove(round - LIFE);
    await pause(PAUSE_MS);
  }
  done.abort();
  await forEachOf(LIFE, (last) => remove(rounds - 1 - last));
  await Promise.all(visitors.map((visitor) => visitor.close()));
  return { create: latencyOf(creates), edit: latencyOf(edits) };
}
