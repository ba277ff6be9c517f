import type { HostShape, ListShape } from "../edits.ts";
import type { Version } from "../ledger.ts";

export interface Span {
  from: number;
  until: number;
}

/** One request by a client that has not signed in. */
export interface Visit extends Span {
  pod: string;
  domain: string;
  client: string;
  scheme: "http" | "https";
  /** Whether it reached the upstream. */
  passed: boolean;
  /** Whether it reached the hostile tenant's app instead. */
  hijacked: boolean;
  /** The status, or why there was none. */
  outcome: string;
  /** Of the host that answered. */
  edition?: number;
  serial?: string;
}

/** From a proxy's death until it is ready again. */
export interface Outage extends Span {
  pod: string;
}

export interface Versions {
  hosts: readonly Version<HostShape>[];
  lists: readonly Version<ListShape>[];
}

const overlap = (a: Span, b: Span): boolean => a.from <= b.until && b.from <= a.until;
const time = (at: number): string => (at === Infinity ? "now" : new Date(at).toISOString());

export function describeVisit({ client, scheme, domain, pod, from, until, outcome }: Visit): string {
  return `${client} asked ${pod} for ${scheme}://${domain} at ${time(from)} and got ${outcome} after ${until - from} ms`;
}

function describeVersion({ name, edition, shape, from, until }: Version<object>): string {
  return `${name} #${edition} ${JSON.stringify(shape)} from ${time(from)} until ${time(until)}`;
}

/** Whether some choice among the versions of its lists lets the client in. Written without the product's code. */
export function admits(host: HostShape, client: string, lists: Versions["lists"]): boolean {
  const lets = ({ allow, deny }: ListShape): boolean => !deny.includes(client) && (allow?.includes(client) ?? true);
  const passes = (wanted: string): boolean => lists.some(({ name, shape }) => name === wanted && lets(shape));
  return host.enabled && !host.login && host.lists.every(passes) && lets({ allow: host.allow, deny: [] });
}

/**
 * An acknowledgement speaks for the proxies that are ready. One that is still starting gets no clients from its
 * Service, and may hold whatever was in force since it died, so a request to it is judged over all of that time.
 */
export function backdated(visit: Visit, outages: readonly Outage[]): Visit {
  const outage = outageDuring(visit, outages);
  return outage ? { ...visit, from: Math.min(visit.from, outage.from) } : visit;
}

function outageDuring(visit: Visit, outages: readonly Outage[]): Outage | undefined {
  return outages.find((outage) => outage.pod === visit.pod && overlap(outage, visit));
}

/** Requests that got through, though every version in force at any moment of them would refuse. */
export function breaches(visits: readonly Visit[], versions: Versions): string[] {
  return visits.flatMap((visit) => {
    if (!visit.passed) return [];
    const hosts = versions.hosts.filter((host) => overlap(host, visit) && host.shape.domains.includes(visit.domain));
    const lists = versions.lists.filter((list) => overlap(list, visit));
    if (hosts.some(({ shape }) => admits(shape, visit.client, lists))) return [];
    return `breach: ${describeVisit(visit)}; in force: ${[...hosts, ...lists].map(describeVersion).join("; ")}`;
  });
}

/** Answers from a version that a later one had already replaced, as after a push by a deposed leader. */
export function rollbacks(visits: readonly Visit[], hosts: Versions["hosts"]): string[] {
  const byEdition = new Map(hosts.map((host) => [host.edition, host]));
  return visits.flatMap((visit) => {
    const host = byEdition.get(visit.edition ?? 0);
    return host && !overlap(host, visit) ? `rollback: ${describeVisit(visit)} from ${describeVersion(host)}` : [];
  });
}

/** Answers from the hostile tenant's app, and handshakes in which a domain of `serials` had another certificate. */
export function takeovers(visits: readonly Visit[], serials: ReadonlyMap<string, string>): string[] {
  return visits.flatMap((visit) => {
    const own = serials.get(visit.domain);
    if (visit.hijacked) return `takeover: ${describeVisit(visit)} from the hostile tenant's app`;
    if (!own || !visit.serial || visit.serial === own) return [];
    return `takeover: ${describeVisit(visit)} with the certificate ${visit.serial}, not its own ${own}`;
  });
}

/** Requests for an untouched domain that failed, though their proxy had not been killed. A freeze is no excuse. */
export function interruptions(visits: readonly Visit[], domain: string, outages: readonly Outage[]): string[] {
  return visits
    .filter((visit) => visit.domain === domain && !visit.passed && !outageDuring(visit, outages))
    .map((visit) => `interruption: ${describeVisit(visit)}`);
}
