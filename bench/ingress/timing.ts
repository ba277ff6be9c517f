import { EventEmitter, once } from "node:events";
import { Informer } from "../../src/platform/kube/informer.ts";
import { pause } from "../../src/runtime/backoff.ts";
import { INGRESSES } from "../../src/sources/ingress/ingress.ts";
import { forEachOf, secondsFor } from "../measure.ts";
import { type Latency, spreadOf } from "../scale/changes.ts";
import { collectControlPlane } from "../stage.ts";
import type { Contender } from "./contender.ts";

/** A series ends after the most rounds, or once its time is up and it has the fewest. */
const SERIES = { fewest: 10, most: 200, ms: 15_000 };
/** The first fifth of a series is not counted. */
const WARM_UP_SHARE = 0.2;
/** An Ingress stays for this many rounds, so that what a controller writes for it is written during the series. */
const LIFE = 10;
const PAUSE_MS = 50;

/** No pause for the first 20 ms, and then a twentieth of the wait, which makes a figure at most 5% too high. */
const sparingly = (waitedMs: number): number => waitedMs / 20;

export interface Series extends Latency {
  samples: number;
}

/** Creates Ingresses one at a time, and times each until a bare watcher has it and until its first 200. */
export async function timeCreates(contender: Contender): Promise<Series> {
  const { cluster } = contender;
  const seen = new EventEmitter();
  const done = new AbortController();
  const watcher = new Informer(cluster.client, INGRESSES, {
    onPut: ({ metadata }) => void seen.emit(metadata.name, performance.now()),
    onDelete: () => {},
  });
  void watcher.run(done.signal);
  const [floors, lives, present]: [number[], number[], string[]] = [[], [], []];
  try {
    await watcher.synced;
    await collectControlPlane(cluster);
    const end = performance.now() + SERIES.ms;
    while (lives.length < SERIES.fewest || (lives.length < SERIES.most && performance.now() < end)) {
      const name = `new${lives.length}`;
      const arrival = once(seen, name);
      const started = performance.now();
      const written = contender.create(name);
      const [arrivedAt] = (await Promise.race([arrival, written.then(() => arrival)])) as [number];
      await contender.untilAnswers(name, 200, sparingly);
      lives.push(performance.now() - started);
      floors.push(arrivedAt - started);
      present.push(name);
      await Promise.all([written, pause(PAUSE_MS)]);
      if (present.length > LIFE) await remove(contender, present.splice(0, 1));
    }
  } finally {
    done.abort();
  }
  await remove(contender, present);
  const warmUp = Math.round(lives.length * WARM_UP_SHARE);
  return { floor: spreadOf(floors.slice(warmUp)), live: spreadOf(lives.slice(warmUp)), samples: lives.length - warmUp };
}

/** Waits until the hosts are gone too, so that the next create does not queue behind the deletion. */
export async function remove(contender: Contender, names: string[]): Promise<void> {
  await forEachOf(names.length, (index) => contender.delete(names[index] ?? ""));
  for (const name of names) await contender.untilAnswers(name, 404, (waitedMs) => 1 + sparingly(waitedMs));
  await pause(PAUSE_MS);
}

export interface Burst {
  /** Until the API server has accepted the last Ingress. */
  createdSeconds: number;
  /** Until each has answered 200. */
  servedSeconds: number;
}

/** Creates Ingresses eight at a time. One client follows in the same order, and pauses at each that is not served yet. */
export async function timeBurst(contender: Contender, names: string[]): Promise<Burst> {
  const [createdSeconds, servedSeconds] = await Promise.all([
    secondsFor(() => forEachOf(names.length, (index) => contender.create(names[index] ?? ""))),
    secondsFor(async () => {
      for (const name of names) await contender.untilAnswers(name, 200, () => PAUSE_MS);
    }),
  ]);
  return { createdSeconds, servedSeconds };
}
