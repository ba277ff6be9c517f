import { setTimeout as sleep } from "node:timers/promises";
import { CERTIFICATES } from "../api/certificate.ts";
import type { Kind, Resource } from "../api/kind.ts";
import { KINDS } from "../api/kinds.ts";
import { PROXY_HOSTS } from "../api/proxy-host.ts";
import { CHECK_REQUESTED_AT } from "../api/status.ts";
import { UPTIME_MONITORS, type UptimeMonitor } from "../api/uptime-monitor.ts";
import type { Cluster, Report } from "./cluster.ts";
import { columns } from "./columns.ts";
import { healthOf, STATES } from "./doctor/health.ts";

const POLL_MS = 200;

export async function status({ client, selection }: Cluster): Promise<Report> {
  const lists = [PROXY_HOSTS, CERTIFICATES, UPTIME_MONITORS].map(async (kind: Kind) =>
    (await client.list<Resource>(kind, selection)).map((resource) => healthOf(kind, resource)),
  );
  const items = (await Promise.all(lists)).flat().sort((a, b) => STATES.indexOf(a.state) - STATES.indexOf(b.state));
  const rows = items.map((item) => [item.namespace ?? "", item.kind, item.name, item.state, item.message]);
  const where = selection.namespace ? ` in the namespace ${selection.namespace}; -A looks in all` : "";
  const lines =
    items.length > 0
      ? columns([["NAMESPACE", "KIND", "NAME", "STATE", "MESSAGE"], ...rows])
      : [`No hosts, certificates or monitors${where}.`];
  return { ok: items.every(({ healthy }) => healthy), lines, data: { items } };
}

async function find({ client, namespace }: Cluster, target: string): Promise<[Kind, Resource]> {
  const slash = target.indexOf("/");
  const name = target.slice(slash + 1);
  if (!name) throw new Error("give NAME or KIND/NAME");
  if (slash < 0) {
    const monitors = await client.list<UptimeMonitor>(UPTIME_MONITORS, { namespace });
    const monitor =
      monitors.find(({ metadata }) => metadata.name === name) ?? monitors.find(({ spec }) => spec.proxyHost === name);
    if (!monitor) throw new Error(`found no monitor named ${name}, or of such a host, in the namespace ${namespace}`);
    return [UPTIME_MONITORS, monitor];
  }
  const typed = target.slice(0, slash).toLowerCase();
  const kind = KINDS.find((each) => [each.kind.toLowerCase(), each.plural, each.shortName].includes(typed));
  if (!kind) throw new Error(`${typed} is not one of ${KINDS.map((each) => each.kind).join(", ")}`);
  const resource = await client.get<Resource>(kind, { namespace, name });
  if (!resource) throw new Error(`found no ${kind.kind} ${name}${kind.namespaced ? ` in ${namespace}` : ""}`);
  return [kind, resource];
}

export async function check(cluster: Cluster, target: string, timeoutSeconds: number): Promise<Report> {
  const { client } = cluster;
  const [kind, { metadata }] = await find(cluster, target);
  const title = `${kind.kind} ${metadata.name}`;
  const request = new Date().toISOString();
  const deadline = Date.now() + timeoutSeconds * 1_000;
  const annotations = { [CHECK_REQUESTED_AT]: request };
  let resource: Resource | undefined = await client.patch<Resource>(kind, metadata, { metadata: { annotations } });
  // If someone else's later request replaces this one, the answer to that request is used.
  while (resource && resource.status?.lastHandledRequest !== resource.metadata.annotations?.[CHECK_REQUESTED_AT]) {
    if (Date.now() > deadline) throw new Error(`no answer for ${title} in ${timeoutSeconds}s; try charon doctor`);
    await sleep(POLL_MS);
    resource = await client.get<Resource>(kind, metadata);
  }
  if (!resource) throw new Error(`${title} was deleted`);
  const health = healthOf(kind, resource);
  const result = (resource as UptimeMonitor).status?.requestedCheck;
  const { state, healthy, message } = result
    ? { state: result.up ? "Up" : "Down", healthy: result.up, message: `${result.message} (${result.latencyMs} ms)` }
    : health;
  return { ok: healthy, lines: [`${title} is ${state}: ${message}`], data: { ...health, state, healthy, message } };
}
