import type { LocalCluster } from "../../src/local/cluster.ts";
import { RELEASE } from "../../src/local/release.ts";
import { waitUntilClear } from "../../src/local/wait.ts";
import { PODS } from "../../src/platform/kube/builtin.ts";
import { pause } from "../../src/runtime/backoff.ts";
import { percentile, secondsFor, series } from "../measure.ts";
import { apiWrites, leaderOf, proxyOf, scaleTo, untilInSync } from "../stage.ts";

/** From deleting a proxy pod until its replacement is ready; the median of three. */
export async function newProxySeconds(cluster: LocalCluster): Promise<number> {
  const samples: number[] = [];
  while (samples.length < 3) {
    const before = cluster.pods("proxy").map(({ name }) => name);
    const isReplaced = (): boolean => cluster.pods("proxy").some(({ name, ready }) => ready && !before.includes(name));
    samples.push(
      await secondsFor(async () => {
        await cluster.client.delete(PODS, { namespace: RELEASE.namespace, name: proxyOf(cluster).name });
        await waitUntilClear(() => (isReplaced() ? undefined : "no new proxy is ready"), { intervalMs: 10 });
      }),
    );
    await untilInSync(cluster, before.length);
    await pause(2_000);
  }
  return percentile(samples, 0.5);
}

export interface OperatorRestart {
  /** From no operator at all until a leader has found every proxy in sync; the median of three. */
  seconds: number;
  /** In all three. */
  statusWrites: number;
  pushes: number;
}

/** Replaces both operators three times, and watches the last pair for `watchSeconds`. The API server counts writes. */
export async function restartOperators(cluster: LocalCluster, watchSeconds: number): Promise<OperatorRestart> {
  const statusWrites = async (): Promise<number> =>
    [...(await apiWrites(cluster))]
      .filter(([resource]) => resource.endsWith(".charon.dev/status"))
      .reduce((sum, [, count]) => sum + count, 0);
  const pushes = async (): Promise<number> =>
    (await series(await leaderOf(cluster), ["charon_propagation_duration_seconds_count"]))[0] ?? NaN;
  const before = await statusWrites();
  if (before === 0) throw new Error("the API server's metrics show no status write at all");
  // A series that is absent reads as 0, so first see that this one counts.
  if ((await pushes()) === 0) throw new Error("the leader's metrics show no push at all");
  const samples: number[] = [];
  let pushed = 0;
  for (const watched of [3, 3, watchSeconds]) {
    await scaleTo(cluster, "operator", 0);
    samples.push(
      await secondsFor(async () => {
        await scaleTo(cluster, "operator", 2);
        await untilInSync(cluster, 2);
      }),
    );
    await pause(watched * 1_000);
    pushed += await pushes();
  }
  return { seconds: percentile(samples, 0.5), statusWrites: (await statusWrites()) - before, pushes: pushed };
}
