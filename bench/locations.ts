import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { percentile, show, verdict } from "./measure.ts";
import { create, onStage, proxyOf, SHARED_CORES, untilAll, untilQuiet } from "./stage.ts";
import { load } from "./wrk.ts";

const SCRIPT = `${import.meta.dirname}/locations.lua`;
const ROUNDS = 7;
const SECONDS = 2;
const MOST_RATIO = 1.3;

function many(make: (name: string) => object): object[] {
  return Array.from({ length: 200 }, (_, n) => make(`team-${String(n).padStart(3, "0")}`));
}

/** The paths share their first two segments, and the request takes the location that is tried last. */
const HOSTS: Record<string, object[]> = {
  one: [{ path: "/api/v1/team-199" }],
  prefixes: many((name) => ({ path: `/api/v1/${name}` })),
  expressions: many((name) => ({ path: `^/api/v1/${name}/[0-9]+$`, match: "Regex" })),
};

/** The proxy's CPU time for a request to a host with 200 locations, against one to a host with one. */
export function locations(): Promise<void> {
  return onStage(SHARED_CORES, async (cluster) => {
    const hosts = Object.entries(HOSTS).map(([name, own]) => ({ name, own, micros: [] as number[] }));
    for (const { name, own } of hosts) {
      const targeted = own.map((location) => ({ ...location, upstream: { service: "app" } }));
      const spec = { domains: [`${name}.test`], locations: targeted, tls: { enabled: false }, monitor: false };
      await create(cluster, PROXY_HOSTS, name, spec);
    }
    await untilAll(cluster, PROXY_HOSTS, hosts.length);
    await untilQuiet(cluster);
    for (let round = 0; round <= ROUNDS; round++) {
      for (const { name, micros } of round % 2 ? hosts : hosts.toReversed()) {
        const { cpuMicros } = await load(proxyOf(cluster), SCRIPT, `${name}.test`, SECONDS);
        // The first round only warms up.
        if (round > 0) micros.push(cpuMicros);
      }
    }
    const rows = hosts.map(({ name, micros }) => {
      const ratios = micros.map((value, round) => value / (hosts[0]?.micros[round] ?? NaN));
      return { host: name, "CPU µs": percentile(micros, 0.5), ratio: percentile(ratios, 0.5) };
    });
    show(rows);
    for (const { host, ratio } of rows.slice(1))
      verdict(`200 ${host} cost under ${MOST_RATIO} times one`, ratio < MOST_RATIO);
  });
}
