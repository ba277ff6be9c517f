import type { CharonUser } from "../../../api/charon-user.ts";
import { DAY } from "../../../api/units.ts";
import type { Span } from "../../uptime/history.ts";
import { uptimeIn } from "../../uptime/history.ts";
import type { Portal } from "../pages/context.ts";
import type { Listing } from "./listing.ts";
import { maySee } from "./scope.ts";
import type { Member } from "./upstream-groups.ts";

/** The health values, worst first. */
export const HEALTHS = ["down", "pending", "maintenance", "up"] as const;

export type Health = (typeof HEALTHS)[number];

const HEALTH_OF = { Down: "down", Pending: "pending", Maintenance: "maintenance", Up: "up" } as const;

interface Checks {
  /** The mean latency of each monitor's last check, counting only the checks that succeeded. */
  avgLatencyMs?: number;
  lastCheck?: number;
}

/** The monitors of one machine or Service. Paused monitors and push monitors belong to none. */
export interface UpstreamHost {
  host: string;
  /** The worst state among the host's monitors. */
  status: Health;
  counts: Record<Health, number>;
  monitors: Member[];
  lastStatusChange?: string;
  /** `checks` and `dayUptime` are costly, so they are computed only for the groups that are shown or sorted by them. */
  checks: () => Checks;
  /** The mean uptime, from 0 to 1, of the monitors that were checked in the last 24 hours. */
  dayUptime: () => number | undefined;
}

export const UPSTREAM_LISTING: Listing<UpstreamHost, "monitor_count" | "down_count" | "avg_latency" | "last_check"> = {
  text: ({ host }) => host,
  sorts: {
    monitor_count: ({ monitors }) => monitors.length,
    down_count: ({ counts }) => counts.down,
    avg_latency: ({ checks }) => checks().avgLatencyMs,
    last_check: ({ checks }) => checks().lastCheck,
  },
};

export function upstreamHostsFor(portal: Portal, user: CharonUser): UpstreamHost[] {
  const [now, gaps] = [Date.now(), portal.gaps()];
  return [...portal.upstreamGroups()].flatMap(([host, members]) => {
    const monitors = [...members.values()].filter((member) => maySee(user, member.host));
    if (monitors.length === 0) return [];
    let checks: Checks | undefined;
    return {
      host,
      monitors,
      ...healthOf(monitors),
      checks: () => (checks ??= checksOf(monitors, portal)),
      dayUptime: () => meanUptime([now - DAY, now], monitors, gaps),
    };
  });
}

function healthOf(monitors: readonly Member[]): Pick<UpstreamHost, "status" | "counts" | "lastStatusChange"> {
  const counts = { up: 0, down: 0, pending: 0, maintenance: 0 };
  let latest = "";
  for (const { state, since } of monitors) {
    counts[HEALTH_OF[state]]++;
    if (since > latest) latest = since;
  }
  const status = HEALTHS.find((health) => counts[health] > 0) ?? "up";
  return { status, counts, lastStatusChange: latest || undefined };
}

function checksOf(monitors: readonly Member[], { heartbeats }: Portal): Checks {
  const latencies: number[] = [];
  let lastCheck = 0;
  for (const { key } of monitors) {
    const last = heartbeats(key)?.latest();
    lastCheck = Math.max(lastCheck, last?.at ?? 0);
    if (last?.up) latencies.push(last.latencyMs);
  }
  return { avgLatencyMs: mean(latencies), lastCheck: lastCheck || undefined };
}

function meanUptime(span: Span, monitors: readonly Member[], gaps: readonly Span[]): number | undefined {
  return mean(monitors.map(({ history }) => uptimeIn(span, history, gaps)).filter((share) => share !== undefined));
}

function mean(values: readonly number[]): number | undefined {
  return values.length > 0 ? values.reduce((sum, value) => sum + value) / values.length : undefined;
}
