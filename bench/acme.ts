import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import type { LocalCluster } from "../src/local/cluster.ts";
import { pause } from "../src/runtime/backoff.ts";
import { forEachOf, percentile, rounded, verdict } from "./measure.ts";
import { create, onStage, untilAll, untilQuiet } from "./stage.ts";
import { Visitor } from "./visitor.ts";

const LONE_HOSTS = 7;

function addHost(cluster: LocalCluster, name: string): Promise<unknown> {
  const spec = { domains: [`${name}.acme.test`], upstream: { service: "app" }, tls: { issuer: "pebble" } };
  return create(cluster, PROXY_HOSTS, name, spec);
}

/** How many proxies serve the host with a certificate that chains to Pebble's root. */
async function trustedAt(cluster: LocalCluster, name: string): Promise<number> {
  const visitors = cluster
    .pods("proxy")
    .map(({ address }) => new Visitor({ address, ca: cluster.pebble.root }, `${name}.acme.test`));
  const codes = await Promise.all(visitors.map((visitor) => visitor.ask(`${name}.acme.test`)));
  await Promise.all(visitors.map((visitor) => visitor.close()));
  return codes.filter(({ status }) => status === 200).length;
}

/** From apply to trusted HTTPS for one host, and the orders that many hosts at once take. */
export async function acme([hosts = 200]: number[] = []): Promise<void> {
  await onStage({}, async (cluster) => {
    const proxies = cluster.pods("proxy").length;
    const seconds: number[] = [];
    for (let lone = 0; lone < LONE_HOSTS; lone++) {
      await untilQuiet(cluster);
      const started = performance.now();
      await addHost(cluster, `lone${lone}`);
      while ((await trustedAt(cluster, `lone${lone}`)) < proxies && performance.now() - started < 60_000)
        await pause(25);
      seconds.push((performance.now() - started) / 1_000);
    }

    const [before, started] = [cluster.pebble.orders(), performance.now()];
    await forEachOf(hosts, (index) => addHost(cluster, `h${index}`));
    await untilAll(cluster, PROXY_HOSTS, LONE_HOSTS + hosts);
    const allSeconds = (performance.now() - started) / 1_000;
    let trusted = 0;
    await forEachOf(hosts, async (index) => {
      if ((await trustedAt(cluster, `h${index}`)) === proxies) trusted++;
    });
    await untilQuiet(cluster);
    const orders = cluster.pebble.orders() - before;

    console.table([
      { "one host, median s": rounded(percentile(seconds, 0.5), 2), "slowest s": rounded(Math.max(...seconds), 2) },
    ]);
    console.table([{ hosts, trusted, orders, seconds: rounded(allSeconds) }]);
    verdict("one host in under 3 s, the CA's own time included", percentile(seconds, 0.5) < 3);
    verdict(`${hosts} hosts issued with exactly ${hosts} orders`, trusted === hosts && orders === hosts);
  });
}
