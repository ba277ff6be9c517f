import { expect, onTestFinished } from "vitest";
import { RELEASE } from "../../src/local/release.ts";
import { LEASES } from "../../src/platform/kube/builtin.ts";
import { metric, probe } from "./pods.ts";

/** Waits until no operator leads. */
export async function untilAllStandBy(charon) {
  const leading = () => Promise.all(charon.cluster.pods("operator").map((pod) => metric(charon, pod, "charon_leader")));
  await expect.poll(leading).toEqual([0, 0]);
}

/**
 * Takes the Lease as a leader that reaches no proxy would, until `release` is called or the test ends.
 * `claim` is what that leader would show a proxy.
 */
export async function takeLease(charon) {
  const { client } = charon.cluster;
  const { spec } = await client.get(LEASES, RELEASE);
  const claim = { holder: "test", transitions: spec.leaseTransitions + 1, holdMs: 10_000 };
  let isHeld = true;
  async function release() {
    if (isHeld) await client.patch(LEASES, RELEASE, { spec: { holderIdentity: "" } });
    isHeld = false;
  }
  onTestFinished(release);
  await client.patch(LEASES, RELEASE, {
    spec: { holderIdentity: claim.holder, leaseTransitions: claim.transitions, leaseDurationSeconds: 600 },
  });
  await untilAllStandBy(charon);
  return { claim, release };
}

/** Kills proxies, and waits until their new processes listen. */
export async function restartProxies(charon, ...pods) {
  for (const { pid } of pods) process.kill(pid, "SIGKILL");
  for (const pod of pods) {
    const isReplaced = ({ name, pid }) => name === pod.name && pid > 0 && pid !== pod.pid;
    await expect.poll(() => charon.cluster.pods("proxy").some(isReplaced)).toBe(true);
    await expect.poll(() => probe(pod, "/healthz")).toBe(200);
  }
}
