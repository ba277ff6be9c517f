import { z } from "zod";
import type { Span } from "../../api/monitor-history.ts";
import { counter } from "../../runtime/telemetry.ts";
import {
  detailsOf,
  MONITOR_LISTING,
  type MonitorDetails,
  type MonitorRow,
  monitorFor,
  monitorsFor,
  requestCheck,
} from "../model/monitors.ts";
import {
  dayUptimeOf,
  HEALTHS,
  UPSTREAM_LISTING,
  type UpstreamHost,
  upstreamHostsFor,
} from "../model/upstream-hosts.ts";
import type { Portal } from "../portal/context.ts";
import { type Endpoint, endpoint, listed, listQuery, meta, NO_QUERY } from "./endpoint.ts";
import { latencyOf, optionalText, percent, percentOf, resource, resourceOf, time, timeOf } from "./values.ts";

const health = z.enum(HEALTHS);
const monitorStatus = z.enum([...HEALTHS, "paused"]);
const STATUS_OF = { Up: "up", Down: "down", Pending: "pending", Maintenance: "maintenance", Paused: "paused" } as const;

const brief = z.object({ id: z.string(), name: z.string(), status: monitorStatus, last_check: time });

function briefOf({ key, name, state, last }: MonitorRow): z.output<typeof brief> {
  return { id: key, name, status: STATUS_OF[state], last_check: timeOf(last?.at) };
}

const monitor = resource.extend({
  ...brief.shape,
  since: time,
  url: optionalText,
  proxy_host: optionalText,
  upstream_host: optionalText,
  interval: z.string(),
  public: z.boolean(),
  latency_ms: z.number().nullable(),
  diagnosis: z.object({ cause: z.string(), summary: z.string() }).nullable(),
  uptime_24h: percent,
  uptime_7d: percent,
  uptime_30d: percent,
});

function monitorOf(row: MonitorDetails): z.output<typeof monitor> {
  return {
    ...resourceOf(row),
    ...briefOf(row),
    since: row.since ?? null,
    url: row.url ?? null,
    proxy_host: row.host ?? null,
    upstream_host: row.upstreamHost ?? null,
    interval: row.interval,
    public: row.public,
    latency_ms: row.last ? latencyOf(row.last.latencyMs) : null,
    diagnosis: row.diagnosis ? { cause: row.diagnosis.cause, summary: row.diagnosis.summary } : null,
    uptime_24h: percentOf(row.uptime["24h"]),
    uptime_7d: percentOf(row.uptime["7d"]),
    uptime_30d: percentOf(row.uptime["30d"]),
  };
}

const aggregatedHost = z.object({
  id: z.string(),
  host: z.string(),
  name: z.string(),
  status: health.describe("The gravest among its monitors: down, pending, maintenance, up."),
  monitor_count: z.int(),
  counts: z.object({ up: z.int(), down: z.int(), pending: z.int(), maintenance: z.int() }),
  avg_latency_ms: z.number().nullable().describe("Over each monitor's last check, where that succeeded."),
  last_check: time,
  last_status_change: time,
  affected_monitors: z.array(brief).describe("Those that are not up."),
  uptime_24h: percent,
});

function aggregatedHostOf(group: UpstreamHost, gaps: Span[], now: number): z.output<typeof aggregatedHost> {
  const { host, status, counts, monitors, avgLatencyMs } = group;
  return {
    id: host,
    host,
    name: host,
    status,
    monitor_count: monitors.length,
    counts,
    avg_latency_ms: avgLatencyMs === undefined ? null : latencyOf(avgLatencyMs),
    last_check: timeOf(group.lastCheck),
    last_status_change: group.lastStatusChange ?? null,
    affected_monitors: monitors.filter(({ state }) => state !== "Up").map(briefOf),
    uptime_24h: percentOf(dayUptimeOf(group, gaps, now)),
  };
}

export function aggregatedEndpoint({ metrics }: Portal): Endpoint {
  const requests = counter(metrics, "charon_uptime_aggregated_requests_total", "Answers of the aggregated route.");
  return endpoint({
    path: "/uptime/hosts/aggregated",
    summary: "Monitors grouped by upstream host, without paused and push monitors",
    query: listQuery(UPSTREAM_LISTING, "down_count", "desc").extend({ status: health.optional() }),
    body: z.object({ aggregated_hosts: z.array(aggregatedHost), meta }),
    answer({ portal, user, query }) {
      requests.inc();
      const all = upstreamHostsFor(portal, user).filter(({ status }) => !query.status || status === query.status);
      const { rows, meta } = listed(all, UPSTREAM_LISTING, query);
      const [gaps, now] = [portal.gaps(), Date.now()];
      return { aggregated_hosts: rows.map((group) => aggregatedHostOf(group, gaps, now)), meta };
    },
  });
}

export const MONITOR_ENDPOINTS = [
  endpoint({
    path: "/monitors",
    summary: "Monitors",
    query: listQuery(MONITOR_LISTING, "state", "asc").extend({ status: monitorStatus.optional() }),
    body: z.object({ monitors: z.array(monitor), meta }),
    answer({ portal, user, query }) {
      const all = monitorsFor(portal, user).filter(({ state }) => !query.status || STATUS_OF[state] === query.status);
      const { rows, meta } = listed(all, MONITOR_LISTING, query);
      return { monitors: detailsOf(portal, rows).map(monitorOf), meta };
    },
  }),
  endpoint({
    path: "/monitors/:namespace/:name",
    summary: "One monitor, with its heartbeats (oldest first) and incidents (newest first)",
    query: NO_QUERY,
    body: monitor.extend({
      heartbeats: z.array(z.object({ at: time, up: z.boolean(), latency_ms: z.number() })),
      incidents: z.array(z.object({ from: time, until: time, reason: optionalText })),
    }),
    answer({ portal, user, key }) {
      const row = monitorFor(portal, user, key);
      if (!row) return undefined;
      return {
        ...monitorOf(row),
        heartbeats: row.heartbeats.map(({ at, up, latencyMs }) => ({
          at: timeOf(at),
          up,
          latency_ms: latencyOf(latencyMs),
        })),
        incidents: row.incidents.map(({ from, until = null, reason = null }) => ({ from, until, reason })),
      };
    },
  }),
  endpoint({
    method: "post",
    path: "/monitors/:namespace/:name/check",
    summary: "Ask for a check now",
    status: 202,
    query: NO_QUERY,
    body: z.object({ requested_at: time }),
    async answer({ portal, user, key }) {
      const at = await requestCheck(portal, user, key);
      return at ? { requested_at: at } : undefined;
    },
  }),
];
