import { CONFIG_MAPS } from "../../api/config-map.ts";
import { SECRETS, SERVICES } from "../../api/core.ts";
import { KINDS } from "../../api/kinds.ts";
import { type CommonStatus, type Condition, findCondition } from "../../api/status.ts";
import { isoTime } from "../../api/units.ts";

const MISSING = new Set(
  [...KINDS, SECRETS, SERVICES, CONFIG_MAPS, { kind: "EntryPoint" }].map(({ kind }) => `${kind}NotFound`),
);

interface Clock {
  now: number;
  /** How long a resource may wait for an object that it names. */
  missingReferenceMs: number;
}

/**
 * An object that is named but missing may be on its way, or its name may be misspelt. Once the wait is over, this
 * turns the Reconciling condition into Stalled. Until then it returns the deadline. An edit starts the wait anew.
 */
export function stallIfOverdue(
  condition: Condition,
  before: CommonStatus | undefined,
  { now, missingReferenceMs }: Clock,
): { condition: Condition; dueAt?: number } {
  if (condition.type !== "Reconciling" || !MISSING.has(condition.reason)) return { condition };
  const earlier = findCondition(before, "Stalled") ?? findCondition(before, "Reconciling");
  const isSameWait =
    earlier?.reason === condition.reason && earlier.observedGeneration === condition.observedGeneration;
  const since = (isSameWait && earlier.lastTransitionTime) || isoTime(now);
  if (isSameWait && earlier.type === "Stalled") {
    return { condition: { ...condition, type: "Stalled", lastTransitionTime: since } };
  }
  const dueAt = Date.parse(since) + missingReferenceMs;
  if (now >= dueAt) return { condition: { ...condition, type: "Stalled", lastTransitionTime: isoTime(now) } };
  return { condition: { ...condition, lastTransitionTime: since }, dueAt };
}
