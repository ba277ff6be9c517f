import type { Finding } from "../../api/status.ts";
import { MINUTE, SECOND } from "../../api/units.ts";
import type { MonitorStatus, Transition } from "../../api/uptime-monitor.ts";

type Announced = MonitorStatus["announced"];

const FLAPPING_CHANGES = 6;

/** The times at which the monitor went from Up to Down or back, ignoring other states in between. */
function upDownTimes(history: readonly Transition[]): number[] {
  const verdicts = history.filter(({ state }) => state === "Up" || state === "Down");
  return verdicts
    .filter(({ state }, position) => position > 0 && state !== verdicts[position - 1]?.state)
    .map(({ at }) => Date.parse(at));
}

/**
 * The state that alerts should now report. Six changes within 20 intervals (at least 5 minutes) count as Flapping,
 * which is reported once and lasts until the state has held for 10 intervals (at least 30 seconds).
 */
export function announcement(
  { state, history = [], announced }: MonitorStatus,
  intervalMs: number,
  now: number,
): Announced {
  if (state !== "Up" && state !== "Down") return announced;
  if (state === announced) return state;
  const times = upDownTimes(history);
  const hasChangedRecently = now - (times.at(-1) ?? 0) < Math.max(10 * intervalMs, 30 * SECOND);
  const recent = times.filter((at) => now - at < Math.max(20 * intervalMs, 5 * MINUTE));
  return hasChangedRecently && (announced === "Flapping" || recent.length >= FLAPPING_CHANGES) ? "Flapping" : state;
}

/** The alert for a change of `status.announced`. A new monitor that comes Up raises none. */
export function monitorAlert(
  before: Announced,
  status: MonitorStatus,
  finding: Finding,
): (Finding & { event: "MonitorUp" | "MonitorDown" }) | undefined {
  const { announced, diagnosis, url } = status;
  if (announced === before || (announced === "Up" && !before)) return undefined;
  const subject = url ? `${url}: ` : "";
  if (announced === "Up") return { event: "MonitorUp", reason: "Up", message: `${subject}${finding.message}` };
  if (announced === "Flapping") {
    return {
      event: "MonitorDown",
      reason: "Flapping",
      message: `${subject}It keeps going up and down. The next message comes when it has settled`,
    };
  }
  return {
    event: "MonitorDown",
    reason: finding.reason,
    message: `${subject}${finding.message}${diagnosis ? `. ${diagnosis.summary}` : ""}`,
  };
}
