import type { News } from "../../api/alerting.ts";
import type { CertificateStatus } from "../../api/certificate.ts";
import { type Condition, findCondition } from "../../api/status.ts";

/** A first failure is often DNS that is a minute behind, and a mishap is retried within seconds. */
const FAILURES_WORTH_TELLING = 2;
const MISHAPS_WORTH_TELLING = 6;
const MISHAPS = ["OrderInterrupted", "SecretNotWritten"];

function failures(status: CertificateStatus | undefined): Condition[] {
  const [custom, issued] = [findCondition(status, "CustomCertificate"), findCondition(status, "Issued")];
  const { failures: count = 0, fault } = status?.retry ?? {};
  const enough = MISHAPS.includes(fault?.reason ?? "") ? MISHAPS_WORTH_TELLING : FAILURES_WORTH_TELLING;
  const isFailing = fault?.stalled || count >= enough || findCondition(status, "Stalled")?.reason === issued?.reason;
  // A Secret that has never been there is still on its way.
  const isAwaited = custom?.reason === "SecretNotFound" && !status?.serial;
  return [!isAwaited && custom, isFailing && issued].flatMap((condition) =>
    condition && condition.status === "False" ? condition : [],
  );
}

/** What a change of status is worth telling. */
export function certificateNews(before: CertificateStatus | undefined, after: CertificateStatus): News[] {
  const known = failures(before).map(({ type }) => type);
  const isNew = ({ type, reason }: Condition): boolean =>
    !known.includes(type) && !(reason === "SecretNotFound" && before?.source !== "Custom");
  const failed = failures(after)
    .filter(isNew)
    .map(({ reason, message }): News => ({ event: "CertificateFailed", reason, message, group: "" }));
  const { state, notAfter, issuer } = after;
  if ((state !== "Expiring" && state !== "Expired") || state === before?.state) return failed;
  const message = `The certificate from ${issuer} ${state === "Expired" ? "expired" : "expires"} at ${notAfter}`;
  return [...failed, { event: "CertificateExpiring", reason: state, message, group: "" }];
}
