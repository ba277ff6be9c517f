import { isDeepStrictEqual } from "node:util";
import { ACCESS_LISTS } from "../../src/api/access-list.ts";
import { KINDS } from "../../src/api/kinds.ts";
import { keyOf } from "../../src/api/object.ts";
import { PROXY_HOSTS, type ProxyHostStatus } from "../../src/api/proxy-host.ts";
import type { RoutingSettings } from "../../src/api/settings/routing.ts";
import { findCondition } from "../../src/api/status.ts";
import { Desired } from "../../src/dataplane/fleet/desired.ts";
import type { Held } from "../../src/dataplane/fleet/protocol.ts";
import { Plan } from "../../src/dataplane/plan/plan.ts";
import { rowId } from "../../src/dataplane/plan/rows.ts";
import type { Store } from "../../src/platform/store/store.ts";
import { viewOf } from "../../src/platform/store/view.ts";
import { hostStatus } from "../../src/sources/hosts/host-status.ts";
import type { PlannedHost } from "../../src/sources/hosts/resolve.ts";
import { usersOf } from "../../src/sources/proxy-host/access.ts";

export type Tables = Record<string, Record<string, Held>>;

export interface Recompute {
  desired: Desired;
  hosts: PlannedHost[];
}

/** Resolves and renders everything from scratch. */
export function recompute(store: Store, settings: RoutingSettings): Recompute {
  const done = new AbortController();
  const plan = new Plan({ store, settings, signal: done.signal });
  const desired = new Desired();
  desired.update(plan.refresh().put, []);
  done.abort();
  return { desired, hosts: [...plan.hosts.values()] };
}

export function tableDifferences(pod: string, tables: Tables, { desired }: Recompute): string[] {
  const held = new Map(
    Object.entries(tables).flatMap(([table, rows]) =>
      Object.entries(rows).map(([key, { hash, error }]) => [rowId(table, key), error ?? hash] as const),
    ),
  );
  return [...new Set([...held.keys(), ...desired.ids()])]
    .filter((id) => held.get(id) !== desired.hashOf(id))
    .map((id) => `${pod} holds ${held.get(id) ?? "nothing"} for ${id}, not ${desired.hashOf(id) ?? "nothing"}`);
}

function claims({ url, domains, conditions = [] }: ProxyHostStatus = {}): unknown[] {
  return [
    url,
    domains,
    conditions.map(({ type, status, reason, message }) => `${type}=${status} ${reason}: ${message}`),
  ];
}

/** Statuses that are behind their object, or that differ from what the recompute gives. */
export function untrueStatuses(store: Store, { hosts }: Recompute): string[] {
  const found: string[] = [];
  const compare = (what: string, said: unknown, truth: unknown): void => {
    if (!isDeepStrictEqual(said, truth)) found.push(`${what} is ${JSON.stringify(said)}, not ${JSON.stringify(truth)}`);
  };
  for (const kind of KINDS) {
    for (const { metadata, status } of store.all(kind)) {
      const name = `${kind.kind} ${keyOf(metadata)}`;
      compare(`observedGeneration of ${name}`, status?.observedGeneration, metadata.generation);
      compare(`pendingAlerts of ${name}`, status?.pendingAlerts ?? [], []);
    }
  }
  for (const { host, resolution } of hosts)
    compare(
      `status of ProxyHost ${keyOf(host.metadata)}`,
      claims(store.get(PROXY_HOSTS, keyOf(host.metadata))?.status),
      claims(hostStatus(host, resolution, [], true)),
    );
  for (const list of store.all(ACCESS_LISTS)) {
    const said = [list.status?.usedBy, findCondition(list.status, "Ready")?.status];
    const users = usersOf(list, viewOf(store, Date.now)).length;
    compare(`[usedBy, Ready] of AccessList ${keyOf(list.metadata)}`, said, [users, "True"]);
  }
  return found;
}
