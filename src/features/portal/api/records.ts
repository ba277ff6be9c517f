import { z } from "zod";
import { accessEntry } from "../../../api/access-entry.ts";
import { accessLogsFor, LOG_LISTING } from "../model/access-logs.ts";
import { AUDIT_LISTING } from "../model/audit.ts";
import { endpoint, listed, listQuery, meta, NO_QUERY } from "./endpoint.ts";
import { time, timeOf } from "./values.ts";

const entry = accessEntry.omit({ durationMs: true }).extend({ at: time, duration_ms: z.number() });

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
      const entries = rows.map(({ at, durationMs, ...rest }) => ({ at: timeOf(at), ...rest, duration_ms: durationMs }));
      return { entries, meta };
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
