import { randomUUID } from "node:crypto";
import { PROXY_HOSTS } from "../../src/api/proxy-host.ts";
import type { LocalCluster, LocalPod } from "../../src/local/cluster.ts";
import { RELEASE } from "../../src/local/release.ts";
import { waitUntilClear } from "../../src/local/wait.ts";
import { PODS } from "../../src/platform/kube/builtin.ts";
import { pause } from "../../src/runtime/backoff.ts";
import { peakMiB, say } from "../measure.ts";
import { collectControlPlane, doorsOf, leaderOf, leaseOf, NAMESPACE, untilInSync } from "../stage.ts";
import { Visitor } from "../visitor.ts";
import { EDITED_HOSTS, untilLive, versioned } from "./changes.ts";
import { newDomain, standingDomain } from "./standing.ts";

const STOPS = ["stopped", "killed", "stopped", "killed", "stopped"] as const;
/** Edits go on for this long after both replicas are ready again, since a new leader may stall some time later. */
const AFTERMATH_MS = 5_000;
const EDIT_PAUSE_MS = 20;
const POLL_PAUSE_MS = 5;

/** One change of leader, while edits were made. */
export interface Handover {
  leader: (typeof STOPS)[number];
  edits: number;
  /** From sending an edit until every proxy gave the right answer. */
  longestWaitSeconds: number;
}

export interface Handovers {
  leaseSeconds: number;
  handovers: Handover[];
  /** The peak resident memory of each role, read before each change of leader and after the last. */
  leaderMiB: number;
  standbyMiB: number;
}

export async function timeHandovers(cluster: LocalCluster): Promise<Handovers> {
  const leaseSeconds = (await leaseOf(cluster)).leaseDurationSeconds;
  const result: Handovers = { leaseSeconds, handovers: [], leaderMiB: 0, standbyMiB: 0 };
  async function readMemory(): Promise<void> {
    const leader = await leaderOf(cluster);
    for (const { pid } of cluster.pods("operator")) {
      const role = pid === leader.pid ? "leaderMiB" : "standbyMiB";
      result[role] = Math.max(result[role], peakMiB(pid));
    }
  }
  for (const leader of STOPS) {
    await collectControlPlane(cluster);
    await readMemory();
    const waits = await editWaitsDuring(cluster, () => replaceLeader(cluster, leader));
    const longestWaitSeconds = Math.max(...waits) / 1_000;
    say(`the leader was ${leader}, and an edit waited ${longestWaitSeconds.toFixed(2)} s`);
    result.handovers.push({ leader, edits: waits.length, longestWaitSeconds });
    await untilInSync(cluster, 2);
  }
  await readMemory();
  return result;
}

/** Resolves some time after another process has the Lease and two replicas are ready. */
async function replaceLeader(cluster: LocalCluster, how: Handover["leader"]): Promise<void> {
  const [victim, { holderIdentity, renewTime }] = [await leaderOf(cluster), await leaseOf(cluster)];
  // Just after a renewal is the worst moment to die, since the whole Lease is still to run.
  const unrenewed = async (): Promise<string | undefined> =>
    (await leaseOf(cluster)).renewTime === renewTime ? "the Lease is not being renewed" : undefined;
  await waitUntilClear(unrenewed, { intervalMs: 50 });
  if (how === "killed") process.kill(victim.pid, "SIGKILL");
  else await cluster.client.delete(PODS, { namespace: RELEASE.namespace, name: victim.name });
  const isFit = ({ pid, ready }: LocalPod): boolean => ready && pid !== victim.pid;
  await waitUntilClear(
    async () => {
      const pods = cluster.pods("operator");
      if (pods.length !== 2 || !pods.every(isFit)) return "two operators are not ready";
      const holder = (await leaseOf(cluster)).holderIdentity;
      return holder && holder !== holderIdentity ? undefined : "the Lease has no new holder";
    },
    { intervalMs: 250 },
  );
  await pause(AFTERMATH_MS);
}

/** Edits one standing host after another for as long as `work` takes, and returns each edit's wait in milliseconds. */
async function editWaitsDuring(cluster: LocalCluster, work: () => Promise<void>): Promise<number[]> {
  const visitors = (await doorsOf(cluster)).map((door) => new Visitor(door, newDomain("any")));
  const waits: number[] = [];
  const done = new AbortController();
  async function edit(): Promise<void> {
    const index = waits.length % EDITED_HOSTS;
    const change = { name: `h${index}`, domain: standingDomain(index), version: randomUUID(), isStanding: true };
    const started = performance.now();
    const name = { namespace: NAMESPACE, name: change.name };
    await cluster.client.patch(PROXY_HOSTS, name, { spec: versioned(change.version) });
    for (const visitor of visitors) await untilLive(visitor, change, POLL_PAUSE_MS);
    waits.push(performance.now() - started);
  }
  async function keepEditing(): Promise<void> {
    while (!done.signal.aborted) await edit().then(() => pause(EDIT_PAUSE_MS));
  }
  try {
    // The first edit opens the connections.
    await edit();
    await Promise.all([keepEditing(), work().finally(() => done.abort())]);
  } finally {
    await Promise.all(visitors.map((visitor) => visitor.close()));
  }
  return waits.slice(1);
}
