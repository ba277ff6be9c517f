import { keyOf } from "../../../api/object.ts";
import { DAY } from "../../../api/units.ts";
import { type MonitorState, UPTIME_MONITORS, type UptimeMonitor } from "../../../api/uptime-monitor.ts";
import type { Index } from "../../../platform/store/store.ts";
import { isAutomatic } from "../../../sources/certificate/automatic.ts";
import { HISTORY_MS, type Span, uptimeIn } from "../../uptime/history.ts";
import { incidentsIn } from "../model/monitors.ts";

export const PUBLIC_MONITORS: Index<UptimeMonitor> = {
  name: "monitor-public",
  of: UPTIME_MONITORS,
  values: ({ spec }) => (spec.public ? ["yes"] : []),
};

/** All that the public learns of a monitor. The page is made from this alone, so nothing else can slip in. */
export interface PublicMonitor {
  key: string;
  name: string;
  state: MonitorState;
  /** The uptime over 30 days, from 0 to 1. */
  uptime?: number;
  /** The uptime of each UTC day, ending with today. */
  days: { start: number; uptime?: number }[];
  incidents: { from: number; until?: number }[];
}

export function stateOf({ status }: UptimeMonitor): MonitorState {
  return status?.state ?? "Pending";
}

export function publicName(monitor: UptimeMonitor): string {
  return (isAutomatic(monitor) && monitor.spec.proxyHost) || monitor.metadata.name;
}

export function publicOf(monitor: UptimeMonitor, gaps: readonly Span[], now: number): PublicMonitor {
  const history = monitor.status?.history ?? [];
  const length = HISTORY_MS / DAY;
  const days = Array.from({ length }, (_, position) => {
    const start = (Math.floor(now / DAY) - length + 1 + position) * DAY;
    return { start, uptime: uptimeIn([start, Math.min(start + DAY, now)], history, gaps) };
  });
  const incidents = incidentsIn(history)
    .map(({ from, until }) => ({ from: Date.parse(from), until: until ? Date.parse(until) : undefined }))
    .filter(({ until = now }) => until > now - HISTORY_MS);
  const uptime = uptimeIn([now - HISTORY_MS, now], history, gaps);
  return { key: keyOf(monitor.metadata), name: publicName(monitor), state: stateOf(monitor), uptime, days, incidents };
}

/** The share is rounded down, so that any downtime shows as less than 100%. */
export function percentText(share: number, language: string): string {
  return (Math.floor(share * 10_000) / 10_000).toLocaleString(language, { style: "percent", maximumFractionDigits: 2 });
}
