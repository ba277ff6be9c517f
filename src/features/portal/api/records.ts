import { z } from "zod";
import { type AccessEntry, accessEntry } from "../../../api/access-entry.ts";
import { accessLogsFor, LOG_LISTING } from "../model/access-logs.ts";
import { AUDIT_LISTING } from "../model/audit.ts";
import { endpoint, listed, listQuery, meta, NO_QUERY } from "./endpoint.ts";
import { optionalText, time, timeOf } from "./values.ts";

const entry = accessEntry
  .pick({ site: true, client: true, method: true, host: true, uri: true, status: true, size: true })
  .extend({
    at: time,
    duration_ms: z.number(),
    request_id: optionalText,
    response_id: optionalText.describe(
      "The X-Request-Id that the client got, if the upstream or the host set its own.",
    ),
    trace_id: optionalText,
    gate: optionalText.describe("The gate that refused the request."),
    upstream_status: z.int().nullable().describe("The upstream's own status; null if it gave no answer."),
    upstream_ms: z.number().nullable(),
    retries: z.int(),
    user: optionalText.describe("Who signed in. Only admins get it."),
    upstream: optionalText.describe("The address of the last attempt. Only admins get it."),
    error: optionalText.describe("Why the proxy answered by itself, or cut the answer off. Only admins get it."),
    waf_rules: z.array(z.int()).describe("The WAF's rules that matched. Only admins get them."),
  });

function entryOf(row: AccessEntry): z.output<typeof entry> {
  return {
    at: timeOf(row.at),
    site: row.site,
    client: row.client,
    method: row.method,
    host: row.host,
    uri: row.uri,
    status: row.status,
    size: row.size,
    duration_ms: row.durationMs,
    request_id: row.requestId ?? null,
    response_id: row.responseId ?? null,
    trace_id: row.traceId ?? null,
    gate: row.gate ?? null,
    upstream_status: row.upstreamStatus ?? null,
    upstream_ms: row.upstreamMs ?? null,
    retries: row.retries ?? 0,
    user: row.user ?? null,
    upstream: row.upstream ?? null,
    error: row.error ?? null,
    waf_rules: row.wafRules ?? [],
  };
}

export const RECORD_ENDPOINTS = [
  endpoint({
    path: "/me",
    summary: "The user who is calling",
    query: NO_QUERY,
    body: z.object({
      name: z.string(),
      email: z.string(),
      display_name: z.string(),
      role: z.string(),
      groups: z.array(z.string()),
    }),
    answer({ user }) {
      const { email, displayName, role, groups } = user.spec;
      return { name: user.metadata.name, email, display_name: displayName, role, groups };
    },
  }),
  endpoint({
    path: "/logs",
    summary: "Recent requests, from every proxy that answers",
    query: listQuery(LOG_LISTING, "at", "desc"),
    body: z.object({ entries: z.array(entry), meta }),
    async answer({ portal, user, query }) {
      const { rows, meta } = listed(await accessLogsFor(portal, user), LOG_LISTING, query);
      return { entries: rows.map(entryOf), meta };
    },
  }),
  endpoint({
    path: "/audit",
    summary: "The audit log, for admins",
    roles: ["Admin"],
    query: listQuery(AUDIT_LISTING, "at", "desc"),
    body: z.object({
      records: z.array(z.object({ at: time, action: z.string(), actor: z.string(), detail: z.string() })),
      meta,
    }),
    answer({ portal, query }) {
      const { rows, meta } = listed(portal.auditRecords(), AUDIT_LISTING, query);
      return { records: rows, meta };
    },
  }),
];
