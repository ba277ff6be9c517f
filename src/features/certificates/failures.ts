import type { ValidationError } from "../../api/certificate.ts";
import { awaiting, type Fault, stalled } from "../../api/status.ts";
import { DAY, HOUR, MINUTE, SECOND } from "../../api/units.ts";
import { ApiError } from "../../platform/kube/client.ts";
import { Misconfigured, RateLimited } from "../../platform/net/remote.ts";
import type { Backoff } from "../../runtime/backoff.ts";
import { describeError } from "../../runtime/errors.ts";
import { AcmeError, isProblem, OrderFailed, type Problem } from "./acme/problem.ts";
import { ControlNotProven } from "./dns-proof.ts";

export interface Failure {
  fault: Fault;
  errors: ValidationError[];
  backoff: Backoff;
  /** How long the CA or DNS provider has asked the operator to wait. */
  limitedForMs?: number;
}

/** Let's Encrypt allows five failed validations of a name an hour; this stays within that. */
const AFTER_REFUSAL: Backoff = { baseMs: 2 * MINUTE, maxMs: DAY / 2 };
/** After an interruption the order is still open, so trying again costs nothing. */
const AFTER_INTERRUPTION: Backoff = { baseMs: 2 * SECOND, maxMs: 15 * MINUTE };

type Advice = [reason: string, remedy: string, needsPerson?: true];

const OVER_HTTP: Record<string, Advice> = {
  connection: [
    "PortClosed",
    "open port 80 from the internet to the proxy Service, check the A and AAAA records, or use a DNSProvider",
  ],
  dns: ["DNSMissing", "add an A or AAAA record with the proxy's public address"],
  unauthorized: [
    "WrongAddress",
    "another server answered; point every A and AAAA record at the proxy's public address",
  ],
};

const TXT_ADVICE: Advice = [
  "TXTNotFound",
  "check that the DNSProvider hosts the public zone, or raise its propagationTimeout",
];
const OVER_DNS: Record<string, Advice> = { dns: TXT_ADVICE, unauthorized: TXT_ADVICE };

const ALWAYS: Record<string, Advice> = {
  caa: ["CAAForbids", "add a CAA record that names this CA, or choose another issuer", true],
  rejectedIdentifier: [
    "NameRejected",
    "this CA does not sign such a name; for a private one use issuer: internal",
    true,
  ],
  externalAccountRequired: ["AccountRefused", "set the issuer's externalAccount in the chart", true],
  invalidContact: ["AccountRefused", "correct acme.email in the chart", true],
  invalidProfile: ["ProfileRefused", "correct the issuer's profile in the chart", true],
  badCSR: ["KeyRefused", "choose another keyType", true],
  unsupportedChallenge: ["ChallengeNotOffered", "set or remove spec.dnsProvider", true],
  rateLimited: ["RateLimited", "wait; one wildcard Certificate can stand in for many"],
};

function explain({ type, detail, domain }: Problem, overDns: boolean): { error: ValidationError; fault: Fault } {
  const byChallenge = domain
    ? (overDns ? OVER_DNS : OVER_HTTP)[type === "incorrectResponse" ? "unauthorized" : type]
    : undefined;
  const otherwise: Advice =
    type === "unauthorized"
      ? ["AccountRefused", "check the issuer's externalAccount and account", true]
      : ["OrderFailed", "it is tried again by itself"];
  // Some CAs report CAA under a general type.
  const [reason, remedy, needsPerson] =
    ALWAYS[/\bCAA record/.test(detail) && type !== "dns" ? "caa" : type] ?? byChallenge ?? otherwise;
  const message = `The CA${domain ? `'s check of ${domain} failed` : " refused"}: ${detail}; ${remedy}`;
  return {
    error: { domain, checkedBy: "CA", reason, message: detail, remedy },
    fault: (needsPerson ? stalled : awaiting)(reason, message),
  };
}

/** What a failed attempt means: its condition, its remedies and how soon to try again. */
export function failureOf(error: unknown, overDns: boolean): Failure {
  const message = describeError(error);
  if (error instanceof AcmeError) {
    const explained = error.problems.map((problem) => explain(problem, overDns));
    const isLimit = error.status === 429 || isProblem(error, "rateLimited");
    const gravest = explained.find(({ fault }) => fault.stalled) ?? explained[0];
    return {
      fault:
        isLimit || !gravest ? awaiting("RateLimited", `The CA's rate limit is reached: ${message}`) : gravest.fault,
      errors: explained.map((one) => one.error),
      backoff: error instanceof OrderFailed || (error.status < 500 && !isLimit) ? AFTER_REFUSAL : AFTER_INTERRUPTION,
      limitedForMs: isLimit ? (error.retryAfterMs ?? HOUR) : error.retryAfterMs,
    };
  }
  const interruption = { errors: [], backoff: AFTER_INTERRUPTION };
  if (error instanceof ControlNotProven) {
    const cause = `another namespace serves or has proven ${message}, and the operator did not see the provider's record in DNS`;
    const fix = "check that the DNSProvider hosts the public zone, or raise its propagationTimeout";
    return { errors: [], fault: stalled("DomainConflict", `spec.domains: ${cause}; ${fix}`), backoff: AFTER_REFUSAL };
  }
  if (error instanceof Misconfigured) {
    return {
      ...interruption,
      fault: stalled("DNSProviderRefused", `spec.dnsProvider: ${message}`),
      backoff: AFTER_REFUSAL,
    };
  }
  if (error instanceof RateLimited) {
    return {
      ...interruption,
      fault: awaiting("RateLimited", `spec.dnsProvider: ${message}`),
      limitedForMs: error.retryAfterMs ?? MINUTE,
    };
  }
  if (error instanceof ApiError)
    return { ...interruption, fault: awaiting("SecretNotWritten", `A Secret cannot be written: ${message}`) };
  return {
    ...interruption,
    fault: awaiting("OrderInterrupted", `The order was interrupted, and will be taken up again: ${message}`),
  };
}
