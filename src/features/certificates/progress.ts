import type { CertificateStatus } from "../../api/certificate.ts";
import { type Fault, type Finding, findCondition } from "../../api/status.ts";

/** What is known about a pending order. It is dropped once the certificate is there. */
export type Findings = Pick<
  CertificateStatus,
  "dnsRequirements" | "observedRecords" | "detectedDnsProvider" | "validationErrors"
>;

/** The status fields of an ACME order. They are read back from status, so they outlive a restart. */
export type Recorded = Findings &
  Pick<CertificateStatus, "retry" | "rateLimitedUntil" | "lastOrderAt" | "renewalWindow">;

export interface Progress extends Recorded {
  /** What a running order waits for. */
  activity?: Fault;
  /** Why the operator could not see the last challenge itself, if it could not. */
  selfCheck?: Finding;
}

/** Records progress, and has the Certificate reconciled so that its status shows it. */
export type RecordProgress = (progress: Partial<Progress>) => void;

export function progressIn(status: CertificateStatus): Progress {
  const { retry, rateLimitedUntil, lastOrderAt, renewalWindow, dnsRequirements, observedRecords } = status;
  return {
    ...{ retry, rateLimitedUntil, lastOrderAt, renewalWindow, dnsRequirements, observedRecords },
    detectedDnsProvider: status.detectedDnsProvider,
    validationErrors: status.validationErrors?.filter(({ checkedBy }) => checkedBy === "CA"),
    selfCheck: findCondition(status, "SelfCheck"),
  };
}
