import { mkdirSync, writeFileSync } from "node:fs";
import { projectPath } from "../../src/local/project.ts";
import { rounded, show, verdict } from "../measure.ts";
import type { Harm } from "./bystanders.ts";
import { chartOf } from "./chart.ts";
import type { Handovers } from "./handover.ts";
import { REPLICAS, type ScaleOut } from "./replicas.ts";
import type { RequestCost } from "./request-cost.ts";
import type { Footprint, ProxyFootprint, Speed } from "./results.ts";

/** The size at which memory and restarts have targets. */
export const TARGET_HOSTS = 5_000;
const OPERATOR_MIB = 400;
const TIMES_THE_FLOOR = 3;

function told({ failed, requests, closed, sockets }: Harm): string {
  return `${failed} of ${requests} requests failed, ${closed} of ${sockets} WebSockets closed`;
}

export function reportSpeeds(speeds: Speed[]): void {
  const rows = speeds.flatMap((speed) =>
    (["create", "edit"] as const).map((change) => {
      const { floor, live } = speed[change];
      return {
        hosts: speed.hosts,
        change,
        "floor ms": floor.median,
        "live ms": live.median,
        ratio: live.median / floor.median,
        "floor p99": floor.p99,
        "live p99": live.p99,
        "p99 ratio": live.p99 / floor.median,
        "reload ms": speed.baseline.medianMs,
        "times faster": speed.baseline.medianMs / live.median,
      };
    }),
  );
  show(rows);
  for (const row of rows) {
    const what = `${row.change} at ${row.hosts} hosts`;
    verdict(`${what}: median within ${TIMES_THE_FLOOR} times the floor`, row.ratio <= TIMES_THE_FLOOR);
    verdict(`${what}: 99th percentile within 15 times the floor's median`, row["p99 ratio"] <= 15);
    if (row.hosts === 10_000) verdict(`${what}: 200 times faster than a reload`, row["times faster"] >= 200);
  }
  for (const { hosts, harm, baseline } of speeds) {
    verdict(`no harm at ${hosts} hosts: ${told(harm)}`, harm.failed + harm.closed === 0);
    console.log(`     in ${baseline.reloads} reloads: ${told(baseline.harm)}`);
  }
  if (speeds.length < 2) return;
  mkdirSync(projectPath(".local"), { recursive: true });
  writeFileSync(projectPath(".local", "performance.svg"), chartOf(speeds));
  console.log("The chart is in .local/performance.svg");
}

export function reportFootprints(footprints: Footprint[]): void {
  const rows = footprints.map((footprint) => ({
    hosts: footprint.hosts,
    "set-up s": footprint.setUpSeconds,
    "operator MiB": footprint.operatorMiB,
    "proxy MiB": footprint.proxyMiB,
    "KB a host": footprint.proxyKBPerHost,
    "new proxy s": footprint.proxySeconds,
    "new operators s": footprint.restart.seconds,
    "status writes": footprint.restart.statusWrites,
    pushes: footprint.restart.pushes,
  }));
  show(rows);
  for (const row of rows) {
    const at = `at ${row.hosts} hosts`;
    verdict(`an operator restart writes no status and pushes nothing ${at}`, row["status writes"] + row.pushes === 0);
    if (row.hosts === TARGET_HOSTS)
      verdict(`operator under ${OPERATOR_MIB} MiB ${at}`, row["operator MiB"] < OPERATOR_MIB);
    const tenth = rows.find(({ hosts }) => hosts * 10 === row.hosts);
    if (!tenth) continue;
    for (const figure of ["set-up s", "new proxy s", "new operators s", "operator MiB", "proxy MiB"] as const) {
      const growth = row[figure] / tenth[figure];
      verdict(
        `"${figure}" grows at most 11 times from ${tenth.hosts} to ${row.hosts} hosts: ${rounded(growth)}`,
        growth <= 11,
      );
    }
  }
  for (const footprint of footprints) if (footprint.hosts === TARGET_HOSTS) reportProxy(TARGET_HOSTS, footprint);
}

export function reportProxy(hosts: number, { proxyMiB, proxyKBPerHost, proxySeconds }: ProxyFootprint): void {
  const memory = `${rounded(proxyKBPerHost)} KB, ${Math.round(proxyMiB)} MiB in all`;
  // Among few hosts, what a proxy needs in order to serve at all outweighs what the hosts take.
  if (hosts < TARGET_HOSTS) console.log(`     proxy memory a host at ${hosts} hosts: ${memory}`);
  else verdict(`proxy under 25 KB a host at ${hosts} hosts: ${memory}`, proxyKBPerHost < 25);
  verdict(`a new proxy ready in under 3 s at ${hosts} hosts: ${rounded(proxySeconds, 2)} s`, proxySeconds < 3);
}

export function reportChanges({ hosts, create, edit, harm }: Omit<Speed, "baseline">): void {
  for (const [change, { floor, live }] of Object.entries({ create, edit })) {
    const ratio = live.median / floor.median;
    const figures = `${rounded(live.median)} against ${rounded(floor.median)} ms, ${rounded(ratio, 2)} times`;
    const target = `median within ${TIMES_THE_FLOOR} times the floor`;
    verdict(`${change} at ${hosts} hosts: ${target}: ${figures}`, ratio <= TIMES_THE_FLOOR);
  }
  verdict(`no harm at ${hosts} hosts: ${told(harm)}`, harm.failed + harm.closed === 0);
}

export function reportHandovers(hosts: number, { leaseSeconds, handovers, leaderMiB, standbyMiB }: Handovers): void {
  show(
    handovers.map(({ leader, edits, longestWaitSeconds }) => ({ leader, edits, "longest wait s": longestWaitSeconds })),
  );
  for (const [how, limit] of Object.entries({ stopped: 1, killed: leaseSeconds + 2 })) {
    const longest = Math.max(...handovers.filter(({ leader }) => leader === how).map((one) => one.longestWaitSeconds));
    const target = `edits wait under ${limit} s when the leader is ${how} at ${hosts} hosts`;
    verdict(`${target}: ${rounded(longest, 2)} s`, longest < limit);
  }
  for (const [role, peak] of Object.entries({ leader: leaderMiB, standby: standbyMiB }))
    verdict(`the ${role} under ${OPERATOR_MIB} MiB at ${hosts} hosts: ${Math.round(peak)} MiB`, peak < OPERATOR_MIB);
}

export function reportCost(hosts: number, { plainMicros, charonMicros, ratio }: RequestCost): void {
  const figures = `${Math.round(charonMicros)} against ${Math.round(plainMicros)} µs, ${rounded(ratio, 2)} times`;
  verdict(`CPU per request at ${hosts} hosts within 1.15 times a one-host Caddy: ${figures}`, ratio <= 1.15);
}

export function reportScaleOut(hosts: number, { readySeconds, edit, floor, versions, operatorMiB }: ScaleOut): void {
  console.table([
    {
      hosts,
      proxies: REPLICAS,
      "all ready s": rounded(readySeconds),
      "floor ms": rounded(floor.median),
      "edit on all ms": rounded(edit.median),
      p99: rounded(edit.p99),
      "operator MiB": Math.round(operatorMiB),
    },
  ]);
  verdict(`all ${REPLICAS} proxies hold the same tables`, versions === 1);
}
