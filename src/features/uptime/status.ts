import { type Condition, conditionOf, type Finding, findCondition } from "../../api/status.ts";
import { DAY, durationMs, isoTime } from "../../api/units.ts";
import type { Diagnosis, MonitorSpec, MonitorState, MonitorStatus } from "../../api/uptime-monitor.ts";
import type { Outcome } from "./checks/run.ts";
import type { SeenCertificate } from "./checks/visit.ts";
import { enterState } from "./history.ts";

export const CERTIFICATE_VALID = "CertificateValid";

export function withConditions(
  status: MonitorStatus,
  replaced: readonly string[],
  added: readonly Condition[],
): MonitorStatus {
  const kept = (status.conditions ?? []).filter(({ type }) => !replaced.includes(type));
  return { ...status, conditions: [...kept, ...added].sort((a, b) => a.type.localeCompare(b.type)) };
}

export function inState(before: MonitorStatus, state: MonitorState, finding: Finding, now: number): MonitorStatus {
  const up = conditionOf("Up", state === "Up" || state === "Down" ? state === "Up" : undefined, finding);
  const entered = enterState(before, state, state === "Down" ? finding.reason : undefined, now);
  return withConditions({ ...before, ...entered, diagnosis: undefined }, ["Up"], [up]);
}

interface Verdict {
  state: MonitorState;
  outcome: Outcome;
  diagnosis: Diagnosis | undefined;
}

/**
 * The status after a check. It is `before` itself if the result has not reached its threshold, or has the same reason
 * and diagnosis as the last. So a steady monitor causes no write, whether it is Up or Down.
 */
export function afterCheck(before: MonitorStatus, { state, outcome, diagnosis }: Verdict, now: number): MonitorStatus {
  if (state !== "Pending" && outcome.up !== (state === "Up")) return before;
  const isSame = state === before.state && outcome.reason === findCondition(before, "Up")?.reason;
  if (isSame && diagnosis?.summary === before.diagnosis?.summary) return before;
  return { ...inState(before, state, outcome, now), diagnosis };
}

/**
 * The status after a check saw a certificate. It is `before` itself unless the expiry time, or how near it is, has
 * changed.
 */
export function afterSeeing(
  before: MonitorStatus,
  seen: SeenCertificate | undefined,
  spec: MonitorSpec,
  now: number,
): MonitorStatus {
  if (!seen || Number.isNaN(seen.notAfter)) return before;
  const warning =
    durationMs(spec.expect.certificateValidFor) || Math.min(14 * DAY, (seen.notAfter - seen.notBefore) / 6);
  const notAfter = isoTime(seen.notAfter);
  const reason = seen.notAfter <= now ? "Expired" : seen.notAfter - now < warning ? "Expiring" : "InDate";
  if (notAfter === before.certificateNotAfter && reason === findCondition(before, CERTIFICATE_VALID)?.reason)
    return before;
  const message = `The certificate ${reason === "Expired" ? "expired" : "expires"} at ${notAfter}`;
  const condition = conditionOf(CERTIFICATE_VALID, reason === "InDate", { reason, message });
  return withConditions({ ...before, certificateNotAfter: notAfter }, [CERTIFICATE_VALID], [condition]);
}
