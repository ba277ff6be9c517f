import type { AccessEntry } from "../../../api/access-entry.ts";
import type { CharonUser } from "../../../api/charon-user.ts";
import type { Portal } from "../pages/context.ts";
import type { Listing } from "./listing.ts";
import { maySee } from "./scope.ts";

export const LOG_LISTING: Listing<AccessEntry, "at" | "status" | "duration" | "size"> = {
  text: ({ site, client, method, host, uri, status }) => `${site} ${client} ${method} ${host}${uri} ${status}`,
  sorts: {
    at: ({ at }) => at,
    status: ({ status }) => status,
    duration: ({ durationMs }) => durationMs,
    size: ({ size }) => size,
  },
};

/**
 * The access log entries that a user may see, newest first. `site` is the key of a ProxyHost; only admins see the
 * requests that matched none.
 */
export async function accessLogsFor({ accessLogs }: Portal, user: CharonUser): Promise<AccessEntry[]> {
  return (await accessLogs()).filter(({ site }) => maySee(user, site || undefined));
}
