import { z } from "zod";
import {
  detailsOf,
  MONITOR_LISTING,
  type MonitorDetails,
  type MonitorRow,
  monitorFor,
  monitorsFor,
  requestCheck,
} from "../model/monitors.ts";
import { HEALTHS } from "../model/upstream-hosts.ts";
import { endpoint, listed, listQuery, meta, NO_QUERY } from "./endpoint.ts";
import { latencyOf, optionalText, percent, percentOf, resource, resourceOf, time, timeOf } from "./values.ts";

const monitorStatus = z.enum([...HEALTHS, "paused"]);
const STATUS_OF = { Up: "up", Down: "down", Pending: "pending", Maintenance: "maintenance", Paused: "paused" } as const;

export const brief = z.object({ id: z.string(), name: z.string(), status: monitorStatus, last_check: time });

export function briefOf({
  key,
  name,
  state,
  last,
}: Pick<MonitorRow, "key" | "name" | "state" | "last">): z.output<typeof brief> {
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
