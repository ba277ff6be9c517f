import { randomUUID } from "node:crypto";
import { ACCESS_LISTS } from "../src/api/access-list.ts";
import { SECRETS } from "../src/api/core.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import type { LocalCluster, LocalPod } from "../src/local/cluster.ts";
import { pause } from "../src/runtime/backoff.ts";
import { percentile, residentMiB, rounded, say, series, show, verdict } from "./measure.ts";
import { withBystanders } from "./scale/bystanders.ts";
import { untilLive, versioned } from "./scale/changes.ts";
import { grow, standingDomain, UPSTREAM } from "./scale/standing.ts";
import { create, doorsOf, leaderOf, NAMESPACE, onStage, proxyOf } from "./stage.ts";
import { type Door, lastEcho, openSocket, Visitor } from "./visitor.ts";

const HOSTS = 300;
const SAMPLE_MS = 5_000;
const PARTS = 6;
/** How much more the last part may hold than the second. The first is warm-up. */
const FLAT = 1.05;
/** A passing host lives for this many rounds, which is long enough to get its certificate and monitor. */
const LIFE = 60;

/** Steady traffic and endless changes, all under new names so that whatever is kept per name piles up. */
export function soak([minutes = 30]: number[] = []): Promise<void> {
  return onStage({}, async (cluster) => {
    await grow(cluster, 0, HOSTS);
    const doors = await doorsOf(cluster);
    const [leader, proxy] = [await leaderOf(cluster), proxyOf(cluster)];
    const end = AbortSignal.timeout(minutes * 60_000);
    say(`soaking for ${minutes} minutes`);
    const [[rounds, samples], harm] = await withBystanders(doors, HOSTS, () =>
      Promise.all([churn(cluster, doors, end), sampleMemory(leader, proxy, end)]),
    );
    const parts = Array.from({ length: PARTS }, (_, part) => {
      const own = samples.filter((_, index) => Math.floor((index * PARTS) / samples.length) === part);
      const median = (figure: keyof Memory): number =>
        percentile(
          own.map((sample) => sample[figure]),
          0.5,
        );
      return { "until minute": (minutes * (part + 1)) / PARTS, ...memoryOf(median) };
    });
    show(parts);
    console.log(`${rounds} rounds of changes, ${harm.requests} requests`);
    for (const figure of ["operator MiB", "proxy MiB", "proxy goroutines"] as const) {
      const growth = (parts.at(-1)?.[figure] ?? NaN) / (parts[1]?.[figure] ?? NaN);
      verdict(`${figure} flat: ${rounded(growth, 3)} times`, growth <= FLAT);
    }
    verdict(`${harm.failed} requests failed, ${harm.closed} WebSockets closed`, harm.failed + harm.closed === 0);
  });
}

type Memory = Record<"operator MiB" | "its heap" | "proxy MiB" | "proxy heap" | "proxy goroutines", number>;

function memoryOf(read: (figure: keyof Memory) => number): Memory {
  return {
    "operator MiB": read("operator MiB"),
    "its heap": read("its heap"),
    "proxy MiB": read("proxy MiB"),
    "proxy heap": read("proxy heap"),
    "proxy goroutines": read("proxy goroutines"),
  };
}

/** It throws if either process has gone, so a restart cannot pass for flat memory. */
async function sampleMemory(leader: LocalPod, proxy: LocalPod, end: AbortSignal): Promise<Memory[]> {
  const samples: Memory[] = [];
  while (!end.aborted) {
    const [heap = NaN] = await series(leader, ["nodejs_heap_size_used_bytes"]);
    const [goHeap = NaN, goroutines = NaN] = await series(proxy, ["go_memstats_heap_alloc_bytes", "go_goroutines"]);
    samples.push({
      "operator MiB": residentMiB(leader.pid),
      "its heap": heap / 2 ** 20,
      "proxy MiB": residentMiB(proxy.pid),
      "proxy heap": goHeap / 2 ** 20,
      "proxy goroutines": goroutines,
    });
    await pause(SAMPLE_MS, end);
  }
  return samples;
}

/** Each round adds a host with an access list, removes an old pair, and edits and visits a standing host. */
async function churn(cluster: LocalCluster, doors: Door[], end: AbortSignal): Promise<number> {
  const { client } = cluster;
  const named = (name: string): { namespace: string; name: string } => ({ namespace: NAMESPACE, name });
  let round = 0;
  for (; !end.aborted; round++) {
    const [name, old] = [`passing${round}`, `passing${round - LIFE}`];
    await create(cluster, ACCESS_LISTS, name, { deny: { addresses: ["192.0.2.1"] } });
    await create(cluster, PROXY_HOSTS, name, { domains: [`${name}.test`], upstream: UPSTREAM, accessLists: [name] });
    await client.delete(PROXY_HOSTS, named(old));
    await client.delete(ACCESS_LISTS, named(old));
    // An issued Secret outlives its host on purpose.
    await client.delete(SECRETS, named(`passing${round - 2 * LIFE}-auto-tls`));

    const index = round % HOSTS;
    const change = { name: `h${index}`, domain: standingDomain(index), version: randomUUID() };
    await client.patch(PROXY_HOSTS, named(change.name), { spec: versioned(change.version) });
    for (const door of doors) {
      const visitor = new Visitor(door, change.domain);
      await untilLive(visitor, change, 5);
      await visitor.close();
      if (!(await lastEcho(await openSocket(door, change.domain)))) throw new Error(`no echo from ${change.domain}`);
    }
    await pause(400, end);
  }
  return round;
}
