import { Cron } from "croner";
import { UPTIME_MONITORS, type UptimeMonitorInput } from "../../../api/uptime-monitor.ts";

export type Window = NonNullable<UptimeMonitorInput["maintenance"]>[number];

/** Whether a maintenance window is valid, and its schedule ever occurs. */
export function isUsable(window: Window): boolean {
  if (!UPTIME_MONITORS.spec.safeParse({ proxyHost: "any", maintenance: [window] }).success) return false;
  try {
    return (
      window.cron === undefined || new Cron(window.cron, { timezone: window.timeZone ?? "UTC" }).nextRun() !== null
    );
  } catch {
    return false;
  }
}
