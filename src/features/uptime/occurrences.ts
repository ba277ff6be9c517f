import { Cron } from "croner";
import { type Fault, stalled } from "../../api/status.ts";
import { durationMs } from "../../api/units.ts";
import type { MonitorSpec } from "../../api/uptime-monitor.ts";
import { describeError } from "../../runtime/errors.ts";

export type MaintenanceWindow = MonitorSpec["maintenance"][number];

type Occurrence = [start: number, end: number] | Fault;

/** Each window's current or next occurrence. */
export function occurrencesOf(windows: readonly MaintenanceWindow[], now: number): Occurrence[] {
  return windows.map((window, position) => occurrence(window, `spec.maintenance[${position}]`, now));
}

function occurrence(window: MaintenanceWindow, field: string, now: number): Occurrence {
  const { cron, duration = "", timeZone = "UTC", from = "", until = "" } = window;
  if (cron === undefined) return [Date.parse(from), Date.parse(until)];
  try {
    new Intl.DateTimeFormat("en", { timeZone });
  } catch {
    return stalled("InvalidSchedule", `${field}.timeZone: "${timeZone}" is not a zone such as Europe/Berlin`);
  }
  try {
    const length = durationMs(duration);
    const start = new Cron(cron, { timezone: timeZone }).nextRun(new Date(now - length))?.getTime();
    return start ? [start, start + length] : stalled("InvalidSchedule", `${field}.cron: "${cron}" never comes`);
  } catch (error) {
    return stalled("InvalidSchedule", `${field}.cron: ${describeError(error).replace(/^Cron\w+: /, "")}`);
  }
}
