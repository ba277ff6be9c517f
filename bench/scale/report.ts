import { mkdirSync, writeFileSync } from "node:fs";
import { projectPath } from "../../src/local/project.ts";
import { rounded, show, verdict } from "../measure.ts";
import type { Harm } from "./bystanders.ts";
import { chartOf } from "./chart.ts";
import { REPLICAS, type ScaleOut } from "./replicas.ts";
import type { RequestCost } from "./request-cost.ts";
import type { Footprint, Speed } from "./results.ts";

/** The size at which memory and restarts have targets. */
export const TARGET_HOSTS = 5_000;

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
    verdict(`${what}: median within 3 times the floor`, row.ratio <= 3);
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
    if (row.hosts === TARGET_HOSTS) {
      verdict(`operator under 350 MiB ${at}`, row["operator MiB"] < 350);
      verdict(`proxy under 25 KB a host ${at}`, row["KB a host"] < 25);
      verdict(`a new proxy ready in under 3 s ${at}`, row["new proxy s"] < 3);
    }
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
