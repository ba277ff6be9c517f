import { pause } from "../src/runtime/backoff.ts";
import { cpuSeconds, rounded, say, secondsFor, verdict } from "./measure.ts";
import { grow } from "./scale/standing.ts";
import { apiWrites, leaderOf, onStage } from "./stage.ts";

const WATCH_SECONDS = 120;

/** What Charon costs while nothing happens: hosts with certificates, but no monitors and no requests. */
export function idle([hosts = 5_000]: number[] = []): Promise<void> {
  return onStage({}, async (cluster) => {
    say(`making ${hosts} hosts without monitors`);
    const tenth = Math.round(hosts / 10);
    const first = await secondsFor(() => grow(cluster, 0, tenth, false));
    const all = first + (await secondsFor(() => grow(cluster, tenth, hosts, false)));
    const times = `${rounded(first)} s for ${tenth} hosts, ${rounded(all)} s for ${hosts}`;
    verdict(`set-up without monitors grows at most 11 times: ${times}`, all <= 11 * first);
    // V8 and Go both tidy their heaps for a while after a burst.
    await pause(60_000);
    say(`watching for ${WATCH_SECONDS} s`);
    const leader = await leaderOf(cluster);
    const pods = [...cluster.pods("operator"), ...cluster.pods("proxy")];
    const [writesBefore, cpuBefore] = [await apiWrites(cluster), pods.map(({ pid }) => cpuSeconds(pid))];
    await pause(WATCH_SECONDS * 1_000);
    const rows = pods.map(({ name, pid }, index) => ({
      pod: name === leader.name ? "leader" : name.includes("operator") ? "standby" : "proxy",
      cores: (cpuSeconds(pid) - (cpuBefore[index] ?? NaN)) / WATCH_SECONDS,
    }));
    const written = [...(await apiWrites(cluster))]
      .map(([resource, count]) => ({ resource, writes: count - (writesBefore.get(resource) ?? 0) }))
      .filter(({ writes }) => writes > 0);
    console.table(rows.map(({ pod, cores }) => ({ pod, cores: rounded(cores, 4) })));
    console.table(written);
    const total = rows.reduce((sum, { cores }) => sum + cores, 0);
    verdict(`under 0.01 core for all four pods together: ${rounded(total, 4)}`, total < 0.01);
    verdict(
      "no API write but the Lease",
      written.length > 0 && written.every(({ resource }) => resource.startsWith("leases.")),
    );
  });
}
