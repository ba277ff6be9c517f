import { z } from "zod";
import { counter } from "../../../runtime/telemetry.ts";
import { HEALTHS, UPSTREAM_LISTING, type UpstreamHost, upstreamHostsFor } from "../model/upstream-hosts.ts";
import type { Portal } from "../pages/context.ts";
import { type Endpoint, endpoint, listed, listQuery, meta } from "./endpoint.ts";
import { brief, briefOf } from "./monitors.ts";
import { latencyOf, percent, percentOf, time, timeOf } from "./values.ts";

const health = z.enum(HEALTHS);

const aggregatedHost = z.object({
  id: z.string(),
  host: z.string(),
  name: z.string(),
  status: health.describe("The worst state among the host's monitors. From the worst: down, pending, maintenance, up."),
  monitor_count: z.int(),
  counts: z.object({ up: z.int(), down: z.int(), pending: z.int(), maintenance: z.int() }),
  avg_latency_ms: z
    .number()
    .nullable()
    .describe("The mean latency of each monitor's last check, counting only the checks that succeeded."),
  last_check: time,
  last_status_change: time,
  affected_monitors: z.array(brief).describe("The host's monitors that are not up."),
  uptime_24h: percent,
});

function aggregatedHostOf(group: UpstreamHost, { heartbeats }: Portal): z.output<typeof aggregatedHost> {
  const { host, status, counts, monitors } = group;
  const { avgLatencyMs, lastCheck } = group.checks();
  return {
    id: host,
    host,
    name: host,
    status,
    monitor_count: monitors.length,
    counts,
    avg_latency_ms: avgLatencyMs === undefined ? null : latencyOf(avgLatencyMs),
    last_check: timeOf(lastCheck),
    last_status_change: group.lastStatusChange ?? null,
    affected_monitors: monitors
      .filter(({ state }) => state !== "Up")
      .map(({ key, name, state }) => briefOf({ key, name, state, last: heartbeats(key)?.latest() })),
    uptime_24h: percentOf(group.dayUptime()),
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
      return { aggregated_hosts: rows.map((group) => aggregatedHostOf(group, portal)), meta };
    },
  });
}
