import { isDeepStrictEqual } from "node:util";
import { ACCESS_LISTS } from "../src/api/access-list.ts";
import { CERTIFICATES } from "../src/api/certificate.ts";
import { SECRETS } from "../src/api/core.ts";
import type { Kind } from "../src/api/kind.ts";
import { KINDS } from "../src/api/kinds.ts";
import { type KubeObject, keyOf } from "../src/api/object.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { ingressClassesOf } from "../src/api/settings/operator.ts";
import { routingSettingsOf } from "../src/api/settings/routing.ts";
import { CHECK_REQUESTED_AT, findCondition } from "../src/api/status.ts";
import { UPTIME_MONITORS } from "../src/api/uptime-monitor.ts";
import { snapshot } from "../src/cli/snapshot.ts";
import { ControlClient } from "../src/dataplane/fleet/control-client.ts";
import { controlCredentials } from "../src/dataplane/fleet/control-secret.ts";
import type { LocalPod } from "../src/local/cluster.ts";
import { RELEASE } from "../src/local/release.ts";
import { findInstall } from "../src/platform/kube/find-install.ts";
import { valuesOf } from "../src/platform/kube/own-secret.ts";
import type { Store } from "../src/platform/store/store.ts";
import { slimIngress, WATCHED_INGRESSES } from "../src/sources/ingress/watched.ts";
import { recompute, type Tables, tableDifferences, untrueStatuses } from "./checks/recompute.ts";
import { admits, describeVisit } from "./checks/visits.ts";
import { CUSTOM, NAMESPACE } from "./editor.ts";
import { CLIENTS, CONTESTED, type HostShape, INGRESS_DOMAINS } from "./edits.ts";
import type { Version } from "./ledger.ts";
import { insist } from "./patience.ts";
import { KEYS, ownSecret, type Stage } from "./stage.ts";
import { visit } from "./traffic.ts";

const existsIn = (store: Store, kind: Kind) => (name: string) => Boolean(store.get(kind, `${NAMESPACE}/${name}`));

function hostExists({ editor }: Stage, store: Store): (name: string) => boolean {
  return (name) => editor.ingresses.has(name) || existsIn(store, PROXY_HOSTS)(name);
}

/** Whether an object is the well-behaved tenant's. */
function isOurs({ metadata }: KubeObject): boolean {
  return metadata.namespace === NAMESPACE;
}

/** Waits until the proxies and every status agree with the cluster, and returns it. Throws what is still wrong. */
export async function comeToRest(stage: Stage): Promise<Store> {
  const { cluster, editor } = stage;
  const { config } = await insist(() => findInstall(cluster.client, RELEASE.namespace, RELEASE.namespace));
  const routing = routingSettingsOf(config, RELEASE.namespace);
  const own = KEYS.map((suffix) => keyOf(ownSecret(suffix)));
  const demand = (problems: string[]): void => {
    if (problems.length > 0) throw new Error(`not at rest:\n  ${problems.join("\n  ")}`);
  };
  const store = await insist(async () => {
    const store = await snapshot(cluster.client, KINDS, own);
    for (const ingress of await cluster.client.list(WATCHED_INGRESSES))
      store.put(WATCHED_INGRESSES, slimIngress(ingress, ingressClassesOf(config)));
    await urgeFailedOrders(stage, store);
    const truth = recompute(store, routing);
    demand([...lostKeys(stage, store), ...untrueStatuses(store, truth), ...unfinished(stage, store)]);
    demand(stage.hostile.undecidedHosts(store));
    for (const pod of cluster.pods("proxy")) {
      demand(tableDifferences(pod.name, await tablesOf(pod, store), truth));
      demand([...(await wrongAnswers(stage, pod, store)), ...(await wrongCertificates(stage, pod, store))]);
    }
    return store;
  }, 400);
  editor.hosts.settle(hostExists(stage, store), Date.now());
  editor.lists.settle(existsIn(store, ACCESS_LISTS), Date.now());
  return store;
}

/** After a validation that a fault spoiled, the next try is minutes away. A person would ask for it now. */
async function urgeFailedOrders({ cluster }: Stage, store: Store): Promise<void> {
  for (const { metadata, status } of store.all(CERTIFICATES).filter(isOurs)) {
    if (!status?.retry || Date.parse(status.retry.at) < Date.now() + 20_000) continue;
    const annotations = { [CHECK_REQUESTED_AT]: status.retry.at };
    await cluster.client.patch(CERTIFICATES, metadata, { metadata: { annotations } });
  }
}

function lostKeys({ keys }: Stage, store: Store): string[] {
  return [...keys]
    .filter(([suffix, values]) => !isDeepStrictEqual(valuesOf(store.get(SECRETS, keyOf(ownSecret(suffix)))), values))
    .map(([suffix]) => `Secret ${ownSecret(suffix).name} no longer holds the keys that it had`);
}

/** Monitors and Certificates that do not say what the edits have made true. */
function unfinished({ app, editor }: Stage, store: Store): string[] {
  const monitors = [...app.health].flatMap(([name, up]) => {
    const state = store.get(UPTIME_MONITORS, `${NAMESPACE}/${name}`)?.status?.state;
    return state === (up ? "Up" : "Down")
      ? []
      : `UptimeMonitor ${name} is ${state}, but its target is ${up ? "up" : "down"}`;
  });
  const certificates = store
    .all(CERTIFICATES)
    .filter(isOurs)
    .flatMap(({ metadata: { name }, status }) => {
      const holds = (type: string): boolean => findCondition(status, type)?.status === "True";
      const isRight = holds("Issued") && holds("CustomCertificate") === (name === CUSTOM && editor.keyPair === "good");
      return isRight ? [] : `Certificate ${name} says ${JSON.stringify(status?.conditions)}`;
    });
  return [...monitors, ...certificates];
}

function tablesOf({ address }: LocalPod, store: Store): Promise<Tables> {
  const client = new ControlClient(address, controlCredentials(store, keyOf(ownSecret("control"))));
  return client.tables().finally(() => client.close());
}

/** Nobody in the tenant competes for an Ingress's domain. For a ProxyHost's, the status says who has won. */
function domainsHeld({ name, shape }: Version<HostShape>, store: Store): string[] {
  if (shape.isIngress) return shape.enabled ? shape.domains : [];
  return store.get(PROXY_HOSTS, `${NAMESPACE}/${name}`)?.status?.domains ?? [];
}

/** Each client gets through exactly where the last edits let it, to the host whose status claims the domain. */
async function wrongAnswers(stage: Stage, pod: LocalPod, store: Store): Promise<string[]> {
  const hosts = stage.editor.hosts.current(hostExists(stage, store));
  const lists = stage.editor.lists.current(existsIn(store, ACCESS_LISTS));
  const found: string[] = [];
  for (const domain of new Set([...CONTESTED, ...INGRESS_DOMAINS, ...hosts.flatMap(({ shape }) => shape.domains)])) {
    const host = hosts.find((version) => domainsHeld(version, store).includes(domain));
    for (const client of CLIENTS) {
      const due = host?.shape.service === "app" && admits(host.shape, client, lists) ? host.edition : undefined;
      const seen = await visit(stage, pod, { domain, client, scheme: "http" });
      if (seen.hijacked) found.push(`${describeVisit(seen)} from the hostile tenant's app`);
      else if (seen.passed ? !due || seen.edition !== due : due)
        found.push(`${describeVisit(seen)} from #${seen.edition}; due was ${due ? `#${due}` : "a refusal"}`);
    }
  }
  return found;
}

/** Each domain that a host holds has a trusted certificate, and one that a Certificate of its own namespace names. */
async function wrongCertificates(stage: Stage, pod: LocalPod, store: Store): Promise<string[]> {
  const found: string[] = [];
  const number = (serial = "0"): bigint => BigInt(`0x${serial}`);
  const hosts = stage.editor.hosts.current(hostExists(stage, store));
  for (const domain of hosts.flatMap((version) => domainsHeld(version, store))) {
    const said = store
      .all(CERTIFICATES)
      .filter(isOurs)
      .flatMap(({ spec, status }) => (spec.domains.includes(domain) && status?.serial) || []);
    const seen = await visit(stage, pod, { domain, client: "127.0.0.1", scheme: "https" });
    if (!said.map(number).includes(number(seen.serial)))
      found.push(`${describeVisit(seen)} with certificate ${seen.serial}; status says [${said}]`);
  }
  return found;
}
