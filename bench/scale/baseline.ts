import { randomUUID } from "node:crypto";
import type { LocalCluster } from "../../src/local/cluster.ts";
import { pause } from "../../src/runtime/backoff.ts";
import { percentile } from "../measure.ts";
import { Visitor } from "../visitor.ts";
import { type Harm, withBystanders } from "./bystanders.ts";
import { untilLive } from "./changes.ts";
import { type Contents, caddyConfig, withPlainCaddy } from "./plain-caddy.ts";
import { newDomain, standingDomain } from "./standing.ts";

export interface Baseline {
  medianMs: number;
  reloads: number;
  harm: Harm;
}

/**
 * Creates and edits hosts in turn by a full reload. The clock starts with the config ready to post, so the baseline
 * pays nothing for the API server, the watch or the rendering.
 */
export function timeReloads(cluster: LocalCluster, standing: Contents, hosts: number): Promise<Baseline> {
  return withPlainCaddy(cluster, async ({ address, load }) => {
    const contents = { ...standing, sites: new Map(standing.sites) };
    const door = { address, ca: await cluster.ca() };
    const plain = contents.sites.get(standingDomain(hosts - 1)) ?? [];
    const reloads = hosts > 1_000 ? 7 : 21;
    await load(caddyConfig(address, contents));

    async function reload(round: number): Promise<number> {
      const name = `new${round}`;
      const change = { name, domain: round % 2 ? standingDomain(round) : newDomain(name), version: randomUUID() };
      const header = { handler: "headers", response: { set: { "X-Version": [change.version] } } };
      contents.sites.set(change.domain, [{ handle: [header] }, ...plain]);
      const config = caddyConfig(address, contents);
      const visitor = new Visitor(door, newDomain("any"));
      const started = performance.now();
      const loaded = load(config);
      // The new routes serve before the old ones are torn down, so the admin API's answer would come too late.
      await Promise.race([untilLive(visitor, change, 5), loaded.then(() => untilLive(visitor, change))]);
      const took = performance.now() - started;
      await loaded;
      await pause(200);
      await visitor.close();
      return took;
    }

    const [samples, harm] = await withBystanders([door], hosts, async () => {
      const times: number[] = [];
      while (times.length < reloads) times.push(await reload(times.length));
      return times;
    });
    return { medianMs: percentile(samples, 0.5), reloads, harm };
  });
}
