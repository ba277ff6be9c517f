import { spansHandover } from "./handover.ts";
import type { Span } from "./visits.ts";

/** An edit takes milliseconds. This is long enough that a busy machine does not explain it. */
export const LONGEST_EDIT_MS = 10_000;

const time = (at: number): string => new Date(at).toISOString();

/** `waits` are from sending edits until every proxy served them, at times when no fault held edits up. */
export function stalledEdits(waits: readonly Span[]): string[] {
  return waits
    .filter(({ from, until }) => until - from > LONGEST_EDIT_MS)
    .map(({ from, until }) => `stalled edit: the one made at ${time(from)} took ${until - from} ms to be served`);
}

/** Terms as leader that began or ended outside the steps whose faults can cost the Lease. */
export function lostLeases(handovers: readonly number[], excused: readonly Span[]): string[] {
  return handovers
    .filter((at) => !excused.some(({ from, until }) => spansHandover([at], from, until)))
    .map((at) => `lost Lease: a term began or ended at ${time(at)}, and no fault explains it`);
}

/** Pods that have restarted more often than they were killed. `kills` has a pod's name once for each time. */
export function crashes(restarts: ReadonlyMap<string, number>, kills: readonly string[]): string[] {
  return [...restarts].flatMap(([pod, count]) => {
    const killed = kills.filter((name) => name === pod).length;
    return count > killed ? `crash: ${pod} has restarted ${count} times, and was killed ${killed} times` : [];
  });
}
