import { hash } from "node:crypto";
import { SECRETS, type Secret } from "../../src/api/core.ts";
import { keyOf } from "../../src/api/object.ts";
import { ControlClient } from "../../src/dataplane/fleet/control-client.ts";
import { controlCredentials } from "../../src/dataplane/fleet/control-secret.ts";
import type { LocalCluster } from "../../src/local/cluster.ts";
import { RELEASE } from "../../src/local/release.ts";
import { Store } from "../../src/platform/store/store.ts";
import { peakMiB, secondsFor } from "../measure.ts";
import { doorsOf, leaderOf, scaleTo, untilInSync, untilQuiet } from "../stage.ts";
import { type Spread, timeChanges } from "./changes.ts";

export const REPLICAS = 10;

export interface ScaleOut {
  readySeconds: number;
  /** From an edit until the last of the proxies answers rightly. */
  edit: Spread;
  floor: Spread;
  /** How many different sets of tables the proxies hold afterwards. */
  versions: number;
  operatorMiB: number;
}

export async function scaleOut(cluster: LocalCluster): Promise<ScaleOut> {
  await untilInSync(cluster, 2);
  const readySeconds = await secondsFor(() => scaleTo(cluster, "proxy", REPLICAS));
  await untilInSync(cluster, REPLICAS);
  const { edit } = await timeChanges(cluster, { doors: await doorsOf(cluster), rounds: 100, until: "every door" });
  await untilQuiet(cluster);
  const versions = new Set(await digests(cluster)).size;
  const operatorMiB = peakMiB((await leaderOf(cluster)).pid);
  return { readySeconds, edit: edit.live, floor: edit.floor, versions, operatorMiB };
}

/** Of each proxy's own account of its tables. */
async function digests(cluster: LocalCluster): Promise<string[]> {
  const name = { namespace: RELEASE.namespace, name: `${RELEASE.name}-control` };
  const store = new Store();
  const secret = await cluster.client.get<Secret>(SECRETS, name);
  if (secret) store.put(SECRETS, secret);
  const found: string[] = [];
  for (const { address } of cluster.pods("proxy")) {
    const client = new ControlClient(address, controlCredentials(store, keyOf(name)));
    const rows = Object.entries(await client.tables()).flatMap(([table, keys]) =>
      Object.entries(keys).map((row) => table + JSON.stringify(row)),
    );
    client.close();
    found.push(hash("sha256", rows.sort().join()));
  }
  return found;
}
