import { PROXY_PORTS } from "../../src/local/release.ts";
import { forEachOf, rounded, say, show, toHundredths, verdict } from "../measure.ts";
import { untilSettled } from "../scale/standing.ts";
import { collectControlPlane, onStage, SHARED_CORES, scaleTo, untilInSync, untilQuiet } from "../stage.ts";
import { Contender } from "./contender.ts";
import { type Burst, remove, type Series, timeBurst, timeCreates } from "./timing.ts";
import { installTraefik, withTraefik } from "./traefik.ts";

const SIZES = [100, 3_000, 10_000];

interface Results {
  /** One for each size. */
  series: Series[];
  burst: Burst;
  /** At the last size, taken as soon as all are served, while the controller still writes what it makes for them. */
  unsettled?: Series;
  /** The Ingresses that are left. */
  standing: string[];
}

/**
 * Traefik and then Charon go through the sizes, each while the other is not running. The second size, or the only one,
 * is created all at once in an empty namespace, which is the burst.
 */
export async function ingress(sizes: number[] = SIZES): Promise<void> {
  if (!sizes.every((size, step) => Number.isInteger(size) && size > (sizes[step - 1] ?? 0)))
    throw new Error("sizes must be whole numbers that rise");
  const path = await installTraefik();
  await onStage(SHARED_CORES, async (cluster) => {
    await scaleTo(cluster, "operator", 0);
    say("Traefik");
    const [traefik, stopped] = await withTraefik(path, cluster, async (one) => [await climb(one, sizes), one] as const);
    await forEachOf(traefik.standing.length, (index) => stopped.delete(traefik.standing[index] ?? ""));

    say("Charon");
    await scaleTo(cluster, "operator", 2);
    await untilInSync(cluster, 2);
    const listeners = cluster.pods("proxy").map(({ address }) => ({ address, port: PROXY_PORTS.http }));
    const contender = new Contender(cluster, "charon", listeners);
    const charon = await climb(contender, sizes, (hosts) => untilSettled(cluster, hosts)).finally(() =>
      contender.close(),
    );
    report(sizes, charon, traefik);
  });
}

function burstSize(sizes: number[]): number {
  return sizes[1] ?? sizes[0] ?? 0;
}

/** `settle` waits for what the controller writes after it serves. Each figure is printed as soon as it is known. */
async function climb(
  contender: Contender,
  sizes: number[],
  settle?: (hosts: number) => Promise<void>,
): Promise<Results> {
  const results: Results = { series: [], burst: { createdSeconds: NaN, servedSeconds: NaN }, standing: [] };
  const { standing } = results;
  function noted<T>(what: string, figures: T): T {
    say(`${what}: ${JSON.stringify(figures, toHundredths)}`);
    return figures;
  }
  for (const size of sizes) {
    if (size === burstSize(sizes)) {
      await remove(contender, standing.splice(0));
      await untilQuiet(contender.cluster);
      await collectControlPlane(contender.cluster);
    }
    const added = Array.from({ length: size - standing.length }, (_, index) => `s${size}-${index}`);
    const burst = noted(`${added.length} new Ingresses`, await timeBurst(contender, added));
    standing.push(...added);
    if (size === burstSize(sizes)) results.burst = burst;
    if (settle && size === sizes.at(-1))
      results.unsettled = noted(`at ${size}, while it writes`, await timeCreates(contender));
    await settle?.(size);
    results.series.push(noted(`at ${size}`, await timeCreates(contender)));
  }
  return results;
}

function report(sizes: number[], charon: Results, traefik: Results): void {
  const row = (ingresses: number | undefined, controller: string, { floor, live, samples }: Series): object => ({
    ingresses,
    controller,
    samples,
    "floor ms": floor.median,
    "live ms": live.median,
    ratio: live.median / floor.median,
    "live p99": live.p99,
  });
  show([
    ...charon.series.map((series, step) => row(sizes[step], "Charon", series)),
    ...(charon.unsettled ? [row(sizes.at(-1), "Charon, while it writes", charon.unsettled)] : []),
    ...traefik.series.map((series, step) => row(sizes[step], "Traefik", series)),
  ]);
  show(
    Object.entries({ Charon: charon.burst, Traefik: traefik.burst }).map(([controller, burst]) => ({
      "new Ingresses": burstSize(sizes),
      controller,
      "all created s": burst.createdSeconds,
      "all served s": burst.servedSeconds,
    })),
  );
  for (const [step, { floor, live }] of charon.series.entries()) {
    const ratio = live.median / floor.median;
    const peer = rounded(traefik.series[step]?.live.median ?? NaN);
    const figures = `${rounded(ratio, 2)} times, ${rounded(live.median)} ms (Traefik: ${peer} ms)`;
    verdict(`a new Ingress among ${sizes[step]} is live within 2.5 times the floor: ${figures}`, ratio <= 2.5);
  }
  const [ours, theirs] = [charon.burst.servedSeconds, traefik.burst.servedSeconds];
  verdict(
    `${burstSize(sizes)} new Ingresses are served within twice Traefik's time: ${rounded(ours)} against ${rounded(theirs)} s`,
    ours <= 2 * theirs,
  );
}
