import type { LocalCluster } from "../../src/local/cluster.ts";
import { percentile } from "../measure.ts";
import { proxyOf, scaleTo } from "../stage.ts";
import { load } from "../wrk.ts";
import { type Contents, serving, withPlainCaddy } from "./plain-caddy.ts";
import { standingDomain } from "./standing.ts";

const ROUNDS = 11;
const SCRIPT = `${import.meta.dirname}/hosts.lua`;

export interface RequestCost {
  plainMicros: number;
  charonMicros: number;
  ratio: number;
}

/**
 * A proxy pod whose requests go round all its hosts, against a Caddy that has one host with one bare route. Both
 * write access logs. The operators are stopped meanwhile, or their monitors' requests would count too.
 */
export async function requestCost(cluster: LocalCluster, standing: Contents, hosts: number): Promise<RequestCost> {
  await scaleTo(cluster, "operator", 0);
  const cost = await withPlainCaddy(cluster, async (caddy) => {
    const domain = standingDomain(0);
    const dial = /"dial":"([^"]+)"/.exec(JSON.stringify(standing.sites.get(domain)))?.[1];
    const route = { match: [{ host: [domain] }], handle: [{ handler: "reverse_proxy", upstreams: [{ dial }] }] };
    const certificates = new Map([...standing.certificates].filter(([id]) => id.includes("/h0-auto/")));
    await caddy.load(serving(caddy.address, [route], certificates, domain));

    const run = async (side: typeof caddy | ReturnType<typeof proxyOf>, count: number): Promise<number> =>
      (await load(side, SCRIPT, String(count), 3, "https")).cpuMicros;
    const [plain, charon]: [number[], number[]] = [[], []];
    const turns = [
      async () => plain.push(await run(caddy, 1)),
      async () => charon.push(await run(proxyOf(cluster), hosts)),
    ];
    for (let round = 0; round <= ROUNDS; round++)
      for (const turn of round % 2 ? turns : turns.toReversed()) await turn();
    // The first round only warms up.
    const median = (samples: number[]): number => percentile(samples.slice(1), 0.5);
    const ratios = charon.map((micros, round) => micros / (plain[round] ?? NaN));
    return { plainMicros: median(plain), charonMicros: median(charon), ratio: median(ratios) };
  });
  await scaleTo(cluster, "operator", 2);
  return cost;
}
