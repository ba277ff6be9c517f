import type { CharonUser } from "../../../api/charon-user.ts";
import { keyOf, nameOf } from "../../../api/object.ts";
import { CHECK_REQUESTED_AT, type Condition } from "../../../api/status.ts";
import {
  type Diagnosis,
  type MonitorState,
  type Transition,
  UPTIME_MONITORS,
  type UptimeMonitor,
} from "../../../api/uptime-monitor.ts";
import type { Heartbeat } from "../../uptime/history.ts";
import { UPTIME_WINDOWS, uptimeIn } from "../../uptime/history.ts";
import { hostKeyOf } from "../../uptime/monitor-target.ts";
import type { Portal } from "../pages/context.ts";
import type { Listing } from "./listing.ts";
import { type Identity, maySee } from "./scope.ts";

/** The fields that are cheap to compute for every monitor. `detailsOf` adds the rest for one page of monitors. */
export interface MonitorRow extends Identity {
  state: MonitorState;
  since?: string;
  url?: string;
  /** The key of the monitor's ProxyHost. */
  host?: string;
  upstreamHost?: string;
  interval: string;
  public: boolean;
  /** Whether it is a push monitor, which cannot be checked on request. */
  push: boolean;
  diagnosis?: Diagnosis;
  conditions: Condition[];
  history: Transition[];
  last?: Heartbeat;
}

export interface Incident {
  from: string;
  /** The end of the incident, which is absent while it lasts. */
  until?: string;
  reason?: string;
}

export interface MonitorDetails extends MonitorRow {
  /** The uptime in each window, from 0 to 1. It is absent for a window without checks. */
  uptime: Partial<Record<keyof typeof UPTIME_WINDOWS, number>>;
  /** The periods in which the monitor was Down, newest first. */
  incidents: Incident[];
  /** The latest check results, oldest first. */
  heartbeats: Heartbeat[];
}

/** The monitor states, worst first. */
export const STATES: readonly MonitorState[] = ["Down", "Pending", "Maintenance", "Up", "Paused"];

export const MONITOR_LISTING: Listing<MonitorRow, "name" | "state" | "since" | "latency"> = {
  text: ({ key, url = "", upstreamHost = "", state }) => `${key} ${url} ${upstreamHost} ${state}`,
  sorts: {
    name: ({ key }) => key,
    state: ({ state }) => STATES.indexOf(state),
    since: ({ since }) => since,
    latency: ({ last }) => last?.latencyMs,
  },
};

export function monitorsFor(portal: Portal, user: CharonUser): MonitorRow[] {
  return portal.store
    .all(UPTIME_MONITORS)
    .filter((monitor) => maySee(user, hostKeyOf(monitor)))
    .map((monitor) => rowOf(portal, monitor));
}

/** Returns undefined both for a monitor that does not exist and for one that the user may not see. */
export function monitorFor(portal: Portal, user: CharonUser, key: string): MonitorDetails | undefined {
  const monitor = portal.store.get(UPTIME_MONITORS, key);
  return monitor && maySee(user, hostKeyOf(monitor)) ? detailsOf(portal, [rowOf(portal, monitor)])[0] : undefined;
}

export function detailsOf(portal: Portal, rows: readonly MonitorRow[]): MonitorDetails[] {
  const [now, gaps] = [Date.now(), portal.gaps()];
  return rows.map((row) => ({
    ...row,
    uptime: Object.fromEntries(
      Object.entries(UPTIME_WINDOWS).map(([name, ms]) => [name, uptimeIn([now - ms, now], row.history, gaps)]),
    ),
    incidents: incidentsIn(row.history),
    heartbeats: portal.heartbeats(row.key)?.recent() ?? [],
  }));
}

export function incidentsIn(history: readonly Transition[]): Incident[] {
  return history
    .flatMap(({ at, state, reason }, position) =>
      state === "Down" ? { from: at, until: history[position + 1]?.at, reason } : [],
    )
    .reverse();
}

/** Asks for a check now, and returns when it was asked for; undefined if the user has no such monitor. */
export async function requestCheck(portal: Portal, user: CharonUser, key: string): Promise<string | undefined> {
  if (!monitorFor(portal, user, key)) return undefined;
  const at = new Date().toISOString();
  await portal.client.patch(UPTIME_MONITORS, nameOf(key), { metadata: { annotations: { [CHECK_REQUESTED_AT]: at } } });
  return at;
}

function rowOf({ heartbeats }: Portal, monitor: UptimeMonitor): MonitorRow {
  const { metadata, spec, status = {} } = monitor;
  const key = keyOf(metadata);
  // The row is built without object spread, since this runs for every monitor on every request.
  return {
    key,
    namespace: metadata.namespace ?? "",
    name: metadata.name,
    state: status.state ?? "Pending",
    since: status.since,
    url: status.url,
    host: hostKeyOf(monitor),
    upstreamHost: status.upstreamHost,
    interval: spec.interval,
    public: spec.public,
    push: spec.push !== undefined,
    diagnosis: status.diagnosis,
    conditions: status.conditions ?? [],
    history: status.history ?? [],
    last: heartbeats(key)?.latest(),
  };
}
