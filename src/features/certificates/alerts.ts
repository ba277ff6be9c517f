import type { AlertDraft } from "../../api/alerting.ts";
import type { CertificateStatus } from "../../api/certificate.ts";
import { type Condition, findCondition } from "../../api/status.ts";

/** A first failure is often DNS that is a minute behind, and an interrupted order is retried within seconds. */
const FAILURES_BEFORE_ALERT = 2;
const INTERRUPTIONS_BEFORE_ALERT = 6;
const INTERRUPTIONS = ["OrderInterrupted", "SecretNotWritten"];

function failures(status: CertificateStatus | undefined): Condition[] {
  const [custom, issued] = [findCondition(status, "CustomCertificate"), findCondition(status, "Issued")];
  const { failures: count = 0, fault } = status?.retry ?? {};
  const enough = INTERRUPTIONS.includes(fault?.reason ?? "") ? INTERRUPTIONS_BEFORE_ALERT : FAILURES_BEFORE_ALERT;
  const isFailing = fault?.stalled || count >= enough || findCondition(status, "Stalled")?.reason === issued?.reason;
  // A custom Secret that has never existed may be about to be created, so it raises no alert.
  const isAwaited = custom?.reason === "SecretNotFound" && !status?.serial;
  return [!isAwaited && custom, isFailing && issued].flatMap((condition) =>
    condition && condition.status === "False" ? condition : [],
  );
}

/** The alerts that a change of status raises. */
export function certificateNews(before: CertificateStatus | undefined, after: CertificateStatus): AlertDraft[] {
  const known = failures(before).map(({ type }) => type);
  const isNew = ({ type, reason }: Condition): boolean =>
    !known.includes(type) && !(reason === "SecretNotFound" && before?.source !== "Custom");
  const failed = failures(after)
    .filter(isNew)
    .map(({ reason, message }): AlertDraft => ({ event: "CertificateFailed", reason, message, group: "" }));
  const { state, notAfter, issuer } = after;
  if ((state !== "Expiring" && state !== "Expired") || state === before?.state) return failed;
  const message = `The certificate from ${issuer} ${state === "Expired" ? "expired" : "expires"} at ${notAfter}`;
  return [...failed, { event: "CertificateExpiring", reason: state, message, group: "" }];
}
