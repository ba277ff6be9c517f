import type { AccessEntry } from "../../../api/access-entry.ts";
import type { CharonUser } from "../../../api/charon-user.ts";
import type { Portal } from "../pages/context.ts";
import type { Listing } from "./listing.ts";
import { maySee } from "./scope.ts";

export const LOG_LISTING: Listing<AccessEntry, "at" | "status" | "duration" | "size"> = {
  text({ site, client, method, host, uri, status, ...facts }) {
    const { requestId, responseId, traceId, user, gate, wafRules = [], upstream, error } = facts;
    const details = [requestId, responseId, traceId, user, gate, ...wafRules, upstream, error].filter(Boolean);
    return [site, client, method, host + uri, status, ...details].join(" ");
  },
  sorts: {
    at: ({ at }) => at,
    status: ({ status }) => status,
    duration: ({ durationMs }) => durationMs,
    size: ({ size }) => size,
  },
};

/**
 * A User may enter a host, but does not run it. So it does not learn which person made a request, the addresses
 * inside the cluster that an upstream and an error name, or the WAF's rules, which would help to get round them.
 */
function withoutAdminFacts({ user, upstream, error, wafRules, ...rest }: AccessEntry): AccessEntry {
  return rest;
}

/**
 * The access log entries that a user may see, newest first. `site` is the key of a ProxyHost; only admins see the
 * requests that matched none.
 */
export async function accessLogsFor({ accessLogs }: Portal, user: CharonUser): Promise<AccessEntry[]> {
  const entries = (await accessLogs()).filter(({ site }) => maySee(user, site || undefined));
  return user.spec.role === "Admin" ? entries : entries.map(withoutAdminFacts);
}
