import type { CharonUser } from "../../api/charon-user.ts";
import type { Span } from "../../api/monitor-history.ts";
import { DAY } from "../../api/units.ts";
import type { Portal } from "../portal/context.ts";
import type { Listing } from "./listing.ts";
import { type MonitorRow, monitorsFor, uptimeSince } from "./monitors.ts";

/** The gravest first. */
export const HEALTHS = ["down", "pending", "maintenance", "up"] as const;

export type Health = (typeof HEALTHS)[number];

const HEALTH_OF = { Down: "down", Pending: "pending", Maintenance: "maintenance", Up: "up" } as const;

/** The monitors of one machine or Service. Paused monitors and push monitors belong to none. */
export interface UpstreamHost {
  host: string;
  /** The gravest among its monitors. */
  status: Health;
  counts: Record<Health, number>;
  monitors: MonitorRow[];
  /** Over the last check of each monitor, where that succeeded. */
  avgLatencyMs?: number;
  lastCheck?: number;
  lastStatusChange?: string;
}

export const UPSTREAM_LISTING: Listing<UpstreamHost, "monitor_count" | "down_count" | "avg_latency" | "last_check"> = {
  text: ({ host }) => host,
  sorts: {
    monitor_count: ({ monitors }) => monitors.length,
    down_count: ({ counts }) => counts.down,
    avg_latency: ({ avgLatencyMs }) => avgLatencyMs,
    last_check: ({ lastCheck }) => lastCheck,
  },
};

export function upstreamHostsFor(portal: Portal, user: CharonUser): UpstreamHost[] {
  const running = monitorsFor(portal, user).filter(({ upstreamHost, state }) => upstreamHost && state !== "Paused");
  const groups = Map.groupBy(running, ({ upstreamHost = "" }) => upstreamHost);
  return [...groups].map(([host, monitors]) => summed(host, monitors));
}

function summed(host: string, monitors: MonitorRow[]): UpstreamHost {
  const counts = { up: 0, down: 0, pending: 0, maintenance: 0 };
  const latency = { sum: 0, count: 0 };
  let [lastCheck, lastStatusChange] = [0, ""];
  for (const { state, since = "", last } of monitors) {
    if (state !== "Paused") counts[HEALTH_OF[state]]++;
    if (since > lastStatusChange) lastStatusChange = since;
    lastCheck = Math.max(lastCheck, last?.at ?? 0);
    if (!last?.up) continue;
    latency.sum += last.latencyMs;
    latency.count++;
  }
  return {
    host,
    status: HEALTHS.find((health) => counts[health] > 0) ?? "up",
    counts,
    monitors,
    avgLatencyMs: latency.count > 0 ? latency.sum / latency.count : undefined,
    lastCheck: lastCheck || undefined,
    lastStatusChange: lastStatusChange || undefined,
  };
}

/** The mean over its monitors that were checked in the last 24 hours, from 0 to 1. */
export function dayUptimeOf({ monitors }: UpstreamHost, gaps: readonly Span[], now: number): number | undefined {
  const shares = monitors.flatMap(({ history }) => uptimeSince([now - DAY, now], history, gaps) ?? []);
  return shares.length > 0 ? shares.reduce((sum, share) => sum + share) / shares.length : undefined;
}
