import type { Logger } from "pino";
import { CERTIFICATES } from "../../api/certificate.ts";
import type { DNSProvider } from "../../api/dns-provider.ts";
import { keyOf } from "../../api/object.ts";
import { requestOf } from "../../api/status.ts";
import { isoTime, SECOND } from "../../api/units.ts";
import type { Store } from "../../platform/store/store.ts";
import { backoffMs } from "../../runtime/backoff.ts";
import { type DnsSolverTools, dnsSolver } from "./dns-solver.ts";
import { type HttpSolverTools, httpSolver } from "./http-solver.ts";
import type { Attempt, Orders } from "./orders.ts";
import type { Progress } from "./progress.ts";
import { setbackOf } from "./remedies.ts";
import { surveyAddresses } from "./survey.ts";

export interface AttemptTools extends HttpSolverTools, DnsSolverTools {
  orders: Orders;
  proxyAddresses: () => string[];
  store: Store;
  log: Logger;
}

interface Plan extends Omit<Attempt, "solver"> {
  provider: DNSProvider | undefined;
  /** A digest of all that went into this attempt. */
  inputs: string;
  progress: () => Progress;
}

/** One try at a certificate. It never throws: a failure is noted, with its remedy and the time of the next try. */
export async function runAttempt(tools: AttemptTools, plan: Plan): Promise<"issued" | "failed" | "stopped"> {
  const { request, provider, inputs, note, signal } = plan;
  const key = keyOf(request.certificate.metadata);
  const isUrged = (): boolean =>
    requestOf(tools.store.get(CERTIFICATES, key) ?? request.certificate) !== requestOf(request.certificate);
  const solver = provider ? dnsSolver(tools, { provider, note, isUrged, signal }) : httpSolver(tools, note, signal);
  if (!provider) void surveyAddresses(tools.lookup, request.names, tools.proxyAddresses()).then(note);
  try {
    await tools.orders.fulfil({ ...plan, solver });
    tools.log.info({ certificate: key, issuer: plan.issuer.name }, "a certificate was issued");
    return "issued";
  } catch (error) {
    if (signal.aborted) return "stopped";
    const { fault, errors, backoff, limitedForMs } = setbackOf(error, Boolean(provider));
    const { retry } = plan.progress();
    const failures = (retry?.inputs === inputs ? retry.failures : 0) + 1;
    // Status has whole seconds, and a wait must not come out shorter than was asked.
    const after = (ms: number): string => isoTime(Date.now() + ms + SECOND);
    const at = after(Math.max(backoffMs(failures, backoff), limitedForMs ?? 0));
    note({
      retry: { failures, at, fault, request: request.id, inputs },
      rateLimitedUntil: limitedForMs === undefined ? undefined : after(limitedForMs),
      validationErrors: errors.slice(0, 20),
    });
    tools.log.warn({ certificate: key, reason: fault.reason, error: fault.message, retryAt: at }, "an order failed");
    return "failed";
  }
}
