import type { LocalCluster } from "../../src/local/cluster.ts";
import { peakMiB, residentMiB, say, secondsFor, series, toHundredths } from "../measure.ts";
import { doorsOf, leaderOf, onStage, SHARED_CORES, untilQuiet } from "../stage.ts";
import { type Baseline, timeReloads } from "./baseline.ts";
import { withBystanders } from "./bystanders.ts";
import { timeChanges } from "./changes.ts";
import { timeHandovers } from "./handover.ts";
import { type Contents, contentsOf } from "./plain-caddy.ts";
import { scaleOut } from "./replicas.ts";
import {
  reportChanges,
  reportCost,
  reportFootprints,
  reportHandovers,
  reportProxy,
  reportScaleOut,
  reportSpeeds,
  TARGET_HOSTS,
} from "./report.ts";
import { requestCost } from "./request-cost.ts";
import { newProxySeconds, restartOperators } from "./restarts.ts";
import type { Footprint, ProxyFootprint, Speed } from "./results.ts";
import { addWildcard, grow } from "./standing.ts";

const SIZES = [100, 1_000, 5_000, 10_000];
/** Each is a create and an edit. */
const ROUNDS = 500;
/** Enough for a median, which is all that `handover` holds against a target. */
const FEWER_ROUNDS = 150;

/** One cluster grows through the sizes. At each: changes against the baseline, then memory and restarts. */
export function scale(sizes: number[] = SIZES): Promise<void> {
  return onStage(SHARED_CORES, async (cluster) => {
    await addWildcard(cluster);
    const emptyProxyMiB = smallestProxyMiB(cluster);
    const [speeds, footprints]: [Speed[], Footprint[]] = [[], []];
    let setUpSeconds = 0;
    for (const [step, hosts] of sizes.entries()) {
      setUpSeconds += await growTo(cluster, sizes[step - 1] ?? 0, hosts);
      const changes = await changesAt(cluster, hosts);
      const footprint = await footprintAt(cluster, hosts, emptyProxyMiB);
      footprints.push({ ...footprint, setUpSeconds });
      const contents = await contentsOf(cluster);
      speeds.push({ ...changes, baseline: await baselineAt(cluster, contents, hosts) });
      say(JSON.stringify([speeds.at(-1), footprints.at(-1)], toHundredths));
      if (hosts !== sizes.at(-1)) continue;
      reportSpeeds(speeds);
      reportFootprints(footprints);
      reportCost(hosts, await requestCost(cluster, contents, hosts));
      reportScaleOut(hosts, await scaleOut(cluster));
    }
  });
}

/** The changes and the baseline alone. */
export function propagation(sizes: number[] = SIZES): Promise<void> {
  return onStage(SHARED_CORES, async (cluster) => {
    await addWildcard(cluster);
    const speeds: Speed[] = [];
    for (const [step, hosts] of sizes.entries()) {
      await growTo(cluster, sizes[step - 1] ?? 0, hosts);
      const changes = await changesAt(cluster, hosts);
      speeds.push({ ...changes, baseline: await baselineAt(cluster, await contentsOf(cluster), hosts) });
    }
    reportSpeeds(speeds);
  });
}

/** Changes of leader under edits, with the figures of `scale` that cost little once the hosts stand. */
export function handover([hosts = TARGET_HOSTS]: number[] = []): Promise<void> {
  return onStage(SHARED_CORES, async (cluster) => {
    await addWildcard(cluster);
    const emptyProxyMiB = smallestProxyMiB(cluster);
    say(`set-up took ${Math.round(await growTo(cluster, 0, hosts))} s`);
    reportChanges(await changesAt(cluster, hosts, FEWER_ROUNDS));
    reportProxy(hosts, await proxyFootprintAt(cluster, hosts, emptyProxyMiB));
    reportHandovers(hosts, await timeHandovers(cluster));
  });
}

function smallestProxyMiB(cluster: LocalCluster): number {
  return Math.min(...cluster.pods("proxy").map(({ pid }) => residentMiB(pid)));
}

function growTo(cluster: LocalCluster, from: number, hosts: number): Promise<number> {
  if (hosts < Math.max(from, 100)) throw new Error("sizes must rise, from at least 100");
  say(`growing to ${hosts} hosts, each with its own certificate and monitor`);
  return secondsFor(() => grow(cluster, from, hosts));
}

async function changesAt(cluster: LocalCluster, hosts: number, rounds = ROUNDS): Promise<Omit<Speed, "baseline">> {
  say(`making ${2 * rounds} changes`);
  const doors = await doorsOf(cluster);
  const timing = (): ReturnType<typeof timeChanges> => timeChanges(cluster, { doors, rounds, until: "one door" });
  const [latencies, harm] = await withBystanders(doors, hosts, timing);
  await untilQuiet(cluster);
  return { hosts, ...latencies, harm };
}

function baselineAt(cluster: LocalCluster, contents: Contents, hosts: number): Promise<Baseline> {
  say("reloading a plain Caddy");
  return timeReloads(cluster, contents, hosts);
}

/** Memory is read after the changes, by when every monitor has run, and after a scrape of every pod's metrics. */
async function proxyFootprintAt(cluster: LocalCluster, hosts: number, emptyProxyMiB: number): Promise<ProxyFootprint> {
  const proxies = cluster.pods("proxy");
  for (const pod of [...cluster.pods("operator"), ...proxies]) await series(pod, []);
  const proxyMiB = Math.max(...proxies.map(({ pid }) => residentMiB(pid)));
  const proxyKBPerHost = ((proxyMiB - emptyProxyMiB) * 2 ** 20) / 1_000 / hosts;
  return { proxyMiB, proxyKBPerHost, proxySeconds: await newProxySeconds(cluster) };
}

async function footprintAt(
  cluster: LocalCluster,
  hosts: number,
  emptyProxyMiB: number,
): Promise<Omit<Footprint, "setUpSeconds">> {
  say("restarting");
  const proxy = await proxyFootprintAt(cluster, hosts, emptyProxyMiB);
  const peak = peakMiB((await leaderOf(cluster)).pid);
  // A minute lets every monitor have its turn under the new leader.
  const restart = await restartOperators(cluster, hosts === TARGET_HOSTS ? 65 : 5);
  return {
    hosts,
    operatorMiB: Math.max(peak, peakMiB((await leaderOf(cluster)).pid)),
    ...proxy,
    restart,
  };
}
