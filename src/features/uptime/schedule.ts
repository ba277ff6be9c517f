import { hash } from "node:crypto";
import { durationMs, MINUTE } from "../../api/units.ts";
import type { MonitorStatus, UptimeMonitor } from "../../api/uptime-monitor.ts";

/** Checks that start together wake each process once, which saves a quarter of their CPU at 10,000 a minute. */
const GRID_MS = 50;

/**
 * The monitor's first turn after an instant. Turns lie on the wall clock, at an offset that its key decides, so load
 * is spread evenly and a restart neither bunches checks nor skips them.
 */
export function turnAfter(instant: number, key: string, intervalMs: number): number {
  const offset = (hash("sha256", key, "buffer").readUIntBE(0, 6) % Math.ceil(intervalMs / GRID_MS)) * GRID_MS;
  return instant + intervalMs - ((instant - offset) % intervalMs);
}

/** When a job's report is overdue. One that was sent while nobody led gets a moment to be sent again. */
export function pushDeadline({ metadata, spec }: UptimeMonitor, status: MonitorStatus, now: number): number {
  const [interval, grace] = [durationMs(spec.interval), durationMs(spec.timeout)];
  const resumed = status.history?.findLast(({ state }) => state === "Pending")?.at;
  const times = [status.lastPushAt, resumed, metadata.creationTimestamp].map((time) => Date.parse(time ?? "") || 0);
  return Math.max(Math.max(...times) + interval, now + Math.min(interval, MINUTE)) + grace;
}
