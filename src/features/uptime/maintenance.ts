import { isManaged } from "../../api/kind.ts";
import { MAINTENANCE } from "../../api/pages.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import { type Fault, findCondition, isFault } from "../../api/status.ts";
import type { UptimeMonitor } from "../../api/uptime-monitor.ts";
import type { View } from "../../platform/store/view.ts";
import { hostKeyOf } from "./monitor-target.ts";
import { type MaintenanceWindow, occurrencesOf } from "./occurrences.ts";

/** Whether a maintenance window is open. The view records the next start or end, so the caller is run again then. */
export function inMaintenance(windows: readonly MaintenanceWindow[], now: number, view: View): boolean | Fault {
  const occurrences = occurrencesOf(windows, now);
  const open = occurrences.map((found) => {
    if (isFault(found) || !view.reached(found[0])) return false;
    // A window that has ended since `now` was read must still wake the caller, to schedule its next occurrence.
    if (found[1] > now) view.reached(Math.max(found[1], Date.now() + 1));
    return found[1] > now;
  });
  return occurrences.find(isFault) ?? open.includes(true);
}

/**
 * Whether the host that a monitor names is in maintenance. That begins with the edit, before any proxy shows the page,
 * and lasts until the host's status says that it has ended.
 */
export function isHostInMaintenance(monitor: UptimeMonitor, view: View): boolean {
  const key = hostKeyOf(monitor);
  if (!key) return false;
  const host = view.get(PROXY_HOSTS, key);
  // An edit of the copy of an Ingress changes nothing that is served, so only its status counts.
  const isAsked = host && !isManaged(host) && host.spec.maintenance?.enabled;
  return Boolean(isAsked || findCondition(view.status(PROXY_HOSTS, key), MAINTENANCE));
}
