import { CERTIFICATES } from "../../src/api/certificate.ts";
import { PROXY_HOSTS } from "../../src/api/proxy-host.ts";
import { UPTIME_MONITORS } from "../../src/api/uptime-monitor.ts";
import type { LocalCluster } from "../../src/local/cluster.ts";
import { forEachOf } from "../measure.ts";
import { create, untilAll, untilQuiet } from "../stage.ts";

export const UPSTREAM = { service: "app" };

export function standingDomain(index: number): string {
  return `h${index}.standing.test`;
}

/** A host with this domain is under the wildcard certificate. */
export function newDomain(name: string): string {
  return `${name}.new.test`;
}

export async function addWildcard(cluster: LocalCluster): Promise<void> {
  await create(cluster, CERTIFICATES, "wildcard", { domains: [newDomain("*")] });
  await untilAll(cluster, CERTIFICATES, 1);
}

/** Adds hosts, and waits until each has a certificate of its own and, unless told otherwise, a monitor that is Up. */
export async function grow(cluster: LocalCluster, from: number, to: number, monitor = true): Promise<void> {
  await forEachOf(to - from, (offset) => {
    const spec = { domains: [standingDomain(from + offset)], upstream: UPSTREAM, monitor };
    return create(cluster, PROXY_HOSTS, `h${from + offset}`, spec);
  });
  await untilSettled(cluster, to, monitor);
}

/** Waits until that many ProxyHosts are Ready, which takes a certificate, their monitors are Up, and the writes end. */
export async function untilSettled(cluster: LocalCluster, hosts: number, monitor = true): Promise<void> {
  await untilAll(cluster, PROXY_HOSTS, hosts);
  if (monitor) await untilAll(cluster, UPTIME_MONITORS, hosts, "Up");
  await untilQuiet(cluster);
}
