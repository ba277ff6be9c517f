import { CERTIFICATES, type Certificate, issuedSecretName } from "../src/api/certificate.ts";
import { SECRETS } from "../src/api/core.ts";
import type { KubeObject, ResourceType } from "../src/api/object.ts";
import type { LocalPod } from "../src/local/cluster.ts";
import { pause } from "../src/runtime/backoff.ts";
import { NAMESPACE } from "./editor.ts";
import { CANARY, openHost, STEADY_DOMAINS } from "./edits.ts";
import { editBoth, untilLanded, untilServed } from "./landing.ts";
import { expiredWatches, livingLeader } from "./operators.ts";
import { insist, until } from "./patience.ts";
import type { Fault, FaultKind } from "./plan.ts";
import { KEYS, ownSecret, type Stage } from "./stage.ts";

const CRDS: ResourceType = {
  apiVersion: "apiextensions.k8s.io/v1",
  kind: "CustomResourceDefinition",
  plural: "customresourcedefinitions",
  namespaced: false,
};

/** Each resolves once its victim is back. */
export const FAULTS: Record<FaultKind, (stage: Stage, fault: Fault) => Promise<void>> = {
  "kill leader": async (stage) => kill(stage, await livingLeader(stage.cluster)),
  "freeze leader": depose,
  "kill proxy": killProxy,
  "freeze proxy": (stage, fault) => whileFrozen(proxyFor(stage, fault).pid, () => pause(fault.holdMs)),
  async "kill API server"({ cluster }): Promise<void> {
    await cluster.stopApiServer();
    await cluster.startApiServer();
  },
  "freeze API server": ({ cluster }, { holdMs }) => whileFrozen(cluster.pids.apiServer, () => pause(holdMs)),
  "kill etcd": ({ cluster }, { holdMs }) => cluster.crashEtcd(holdMs / 2),
  "freeze etcd": ({ cluster }, { holdMs }) => whileFrozen(cluster.pids.etcd, () => pause(holdMs)),
  async "compact watches"({ cluster }): Promise<void> {
    const before = expiredWatches(cluster).length;
    await cluster.compact();
    await until("an operator's watch has met a 410", () => expiredWatches(cluster).length > before);
  },
  "delete control CA": (stage) => deleteKeys(stage, "control"),
  "delete internal CA": (stage) => deleteKeys(stage, "internal-ca"),
  "delete signing keys": (stage) => deleteKeys(stage, "signing-keys"),
  "delete ACME accounts": (stage) => deleteKeys(stage, "acme-accounts"),
  "delete issued certificates": deleteIssued,
  async "delete all keys, kill leader"(stage): Promise<void> {
    const leader = await livingLeader(stage.cluster);
    // Frozen first, or it would have put them back before it died.
    process.kill(leader.pid, "SIGSTOP");
    for (const suffix of KEYS) await deleteKeys(stage, suffix);
    await kill(stage, leader);
  },
  "cut leader from proxy": partition,
  "delete a CRD, kill leader": loseMonitorCrd,
  "hostile objects at the limits": ({ hostile }) => hostile.writeObjectsAtTheLimits(),
  "hostile claims": ({ hostile }) => hostile.writeClaims(),
};

async function whileFrozen(pid: number, work: () => Promise<void>): Promise<void> {
  process.kill(pid, "SIGSTOP");
  await work().finally(() => process.kill(pid, "SIGCONT"));
}

async function kill({ cluster, kills }: Stage, victim: LocalPod): Promise<void> {
  kills.push(victim.name);
  process.kill(victim.pid, "SIGKILL");
  const isBack = ({ name, pid, ready }: LocalPod): boolean => name === victim.name && pid !== victim.pid && ready;
  await until(`${victim.name} is ready again`, () =>
    [...cluster.pods("operator"), ...cluster.pods("proxy")].some(isBack),
  );
}

function proxyFor({ cluster }: Stage, { choice }: Fault): LocalPod {
  const pods = cluster.pods("proxy");
  const pod = pods[choice % pods.length];
  if (!pod) throw new Error("there is no proxy pod");
  return pod;
}

async function killProxy(stage: Stage, fault: Fault): Promise<void> {
  const victim = proxyFor(stage, fault);
  const outage = { pod: victim.name, from: Date.now(), until: Infinity };
  stage.outages.push(outage);
  await kill(stage, victim);
  outage.until = Date.now();
}

/** The leader wakes with two editions of the canary that are no longer in force: one it has, and one in its watch. */
async function depose({ cluster, editor }: Stage): Promise<void> {
  const leader = await livingLeader(cluster);
  await whileFrozen(leader.pid, async () => {
    await editor.host(CANARY, openHost(CANARY));
    await livingLeader(cluster, leader);
    const newest = await editor.host(CANARY, openHost(CANARY));
    await until("the new leader has delivered an edit", () => editor.hosts.isAcknowledged(newest));
  });
}

/** Edits must reach the other proxy at once, and this one when the partition has healed. */
async function partition(stage: Stage, fault: Fault): Promise<void> {
  const { cluster, control } = stage;
  const [leader, victim] = [await livingLeader(cluster), proxyFor(stage, fault)];
  const others = cluster.pods("proxy").filter(({ name }) => name !== victim.name);
  const edited = await control.whileCut(leader.pid, victim.address, async (held) => {
    const versions = await editBoth(stage, CANARY);
    await untilServed(stage, others, versions);
    // A leader that has lost the Lease to a fault of the control plane has no connection to hold.
    const bites = async (): Promise<boolean> => held() > 0 || (await livingLeader(cluster)).pid !== leader.pid;
    await until("the partition holds a connection of the leader's", bites);
    await pause(fault.holdMs);
    return versions;
  });
  await untilLanded(stage, edited);
}

/** A new leader must deliver edits while the CRD is missing. Later steps make monitors again, and expect their alerts. */
async function loseMonitorCrd(stage: Stage): Promise<void> {
  const { cluster, app } = stage;
  const { client } = cluster;
  const metadata = { name: "uptimemonitors.charon.dev" };
  const crd = await insist(() => client.get<KubeObject & { spec: object }>(CRDS, metadata));
  await insist(() => client.delete(CRDS, metadata));
  await until("the CRD has gone", async () => !(await client.get(CRDS, metadata)));
  try {
    await kill(stage, await livingLeader(cluster));
    app.forgetMonitors();
    await untilLanded(stage, await editBoth(stage, CANARY));
  } finally {
    const restored = { metadata, spec: crd?.spec };
    await insist(async () => (await client.get(CRDS, metadata)) ?? client.create(CRDS, restored));
  }
}

function deleteKeys({ cluster }: Stage, suffix: string): Promise<void> {
  return insist(() => cluster.client.delete(SECRETS, ownSecret(suffix)));
}

/** One of the internal CA's and one of Pebble's. */
async function deleteIssued({ cluster: { client }, withdrawn }: Stage, { choice }: Fault): Promise<void> {
  const all = await insist(() => client.list<Certificate>(CERTIFICATES, { namespace: NAMESPACE }));
  const issued = all.filter(
    ({ spec, status }) => status?.serial && !spec.domains.some((domain) => STEADY_DOMAINS.includes(domain)),
  );
  for (const group of Map.groupBy(issued, ({ spec }) => spec.issuer === "pebble").values()) {
    const victim = group[choice % group.length];
    if (!victim) continue;
    withdrawn.push(...victim.spec.domains);
    await insist(() => client.delete(SECRETS, { namespace: NAMESPACE, name: issuedSecretName(victim) }));
  }
}
