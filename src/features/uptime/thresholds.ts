import type { MonitorSpec, MonitorState } from "../../api/uptime-monitor.ts";

export interface Tally {
  state: MonitorState;
  /** The number of equal results in a row: positive for successes, negative for failures. */
  streak: number;
}

export function tally(
  before: Tally,
  up: boolean,
  spec: Pick<MonitorSpec, "failureThreshold" | "successThreshold">,
): Tally {
  const streak = up ? Math.max(before.streak, 0) + 1 : Math.min(before.streak, 0) - 1;
  if (streak >= spec.successThreshold) return { state: "Up", streak };
  return { state: -streak >= spec.failureThreshold ? "Down" : before.state, streak };
}
