import { DAY, isoTime } from "../../api/units.ts";
import type { MonitorState, MonitorStatus, Transition } from "../../api/uptime-monitor.ts";

/** The start and end of a period, in Unix milliseconds. */
export type Span = readonly [number, number];

export const UPTIME_WINDOWS = { "24h": DAY, "7d": 7 * DAY, "30d": 30 * DAY } as const;

export const HISTORY_MS = UPTIME_WINDOWS["30d"];
const MAX_TRANSITIONS = 200;

type StateHistory = Pick<MonitorStatus, "state" | "since" | "history">;

/**
 * Records a transition to `state`, and drops the history that is too old. If the state is the same, nothing changes.
 */
export function enterState(
  { state: was, since, history = [] }: StateHistory,
  state: MonitorState,
  reason: string | undefined,
  now: number,
): StateHistory {
  if (was === state) return { state, since, history };
  const all = [...history, { at: isoTime(now), state, reason }];
  // The last transition before the 30 days is kept, since it gives the state in which they began.
  const first = all.findLastIndex(({ at }) => Date.parse(at) <= now - HISTORY_MS);
  return { state, since: isoTime(now), history: all.slice(Math.max(0, first)).slice(-MAX_TRANSITIONS) };
}

function overlap([from, until]: Span, [otherFrom, otherUntil]: Span): number {
  return Math.max(0, Math.min(until, otherUntil) - Math.max(from, otherFrom));
}

/**
 * The share of the checked time in a span that was Up. Pauses, maintenance and `gaps` count as neither Up nor Down.
 * Both lists must be oldest first, so that entries before the span need not be read.
 */
export function uptimeIn(span: Span, history: readonly Transition[], gaps: readonly Span[]): number | undefined {
  const recentGaps = gaps.slice(gaps.findLastIndex(([, until]) => until <= span[0]) + 1);
  const spent = { Up: 0, Down: 0 };
  let until = span[1];
  for (let position = history.length - 1; position >= 0 && until > span[0]; position--) {
    const { at = "", state } = history[position] ?? {};
    const part: Span = [Math.max(span[0], Date.parse(at)), until];
    if (state === "Up" || state === "Down") {
      spent[state] += recentGaps.reduce((left, gap) => left - overlap(part, gap), overlap(part, span));
    }
    until = Math.min(until, part[0]);
  }
  return spent.Up + spent.Down > 0 ? spent.Up / (spent.Up + spent.Down) : undefined;
}

export interface Heartbeat {
  at: number;
  up: boolean;
  latencyMs: number;
}

/** One monitor's latest check results. Only the leader has them, in memory. */
export interface RecentHeartbeats {
  /** The latest results, oldest first. */
  recent(most?: number): Heartbeat[];
  latest(): Heartbeat | undefined;
}
