import type { Logger } from "pino";
import { CERTIFICATES } from "../../api/certificate.ts";
import type { DNSProvider } from "../../api/dns-provider.ts";
import { keyOf } from "../../api/object.ts";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import { requestOf } from "../../api/status.ts";
import { isoTime, SECOND } from "../../api/units.ts";
import type { Store } from "../../platform/store/store.ts";
import { viewOf } from "../../platform/store/view.ts";
import { backoffMs } from "../../runtime/backoff.ts";
import { diagnoseAddresses } from "./dns-diagnosis.ts";
import { provenNames, requireControl } from "./dns-proof.ts";
import { type DnsSolverTools, dnsSolver } from "./dns-solver.ts";
import { failureOf } from "./failures.ts";
import { type HttpSolverTools, httpSolver } from "./http-solver.ts";
import type { Attempt, Orders } from "./orders.ts";
import type { Progress } from "./progress.ts";

export interface AttemptTools extends HttpSolverTools, DnsSolverTools {
  orders: Orders;
  proxyAddresses: (name: string) => string[];
  store: Store;
  routing: RoutingSettings;
  log: Logger;
}

interface AttemptOptions extends Omit<Attempt, "solver" | "provenNames"> {
  namesToProve: string[];
  provider: DNSProvider | undefined;
  /** A digest of the attempt's inputs. When it changes, the wait after a failure ends. */
  inputs: string;
  progress: () => Progress;
}

async function order(tools: AttemptTools, options: AttemptOptions): Promise<void> {
  const { request, namesToProve, provider, note, signal } = options;
  if (!provider) {
    void diagnoseAddresses(tools.lookup, request.names, tools.proxyAddresses).then(note);
    return tools.orders.fulfil({ ...options, solver: httpSolver(tools, note, signal), provenNames: async () => [] });
  }
  const { certificate } = request;
  const isCheckRequested = (): boolean =>
    requestOf(tools.store.get(CERTIFICATES, keyOf(certificate.metadata)) ?? certificate) !== requestOf(certificate);
  const solver = dnsSolver(tools, { provider, note, isCheckRequested, signal });
  const dnsOrder = { request, namesToProve, provider, solver };
  const context = { view: viewOf(tools.store, Date.now), settings: tools.routing };
  await requireControl(dnsOrder);
  await tools.orders.fulfil({ ...options, solver, provenNames: () => provenNames(dnsOrder, context) });
}

export type AttemptResult = "issued" | "failed" | "stopped";

/** Tries once to get a certificate. It never throws: a failure is recorded, with its remedy and the time of the retry. */
export async function runAttempt(tools: AttemptTools, options: AttemptOptions): Promise<AttemptResult> {
  const { request, provider, inputs, note, signal } = options;
  const key = keyOf(request.certificate.metadata);
  try {
    await order(tools, options);
    tools.log.info({ certificate: key, issuer: options.issuer.name }, "a certificate was issued");
    return "issued";
  } catch (error) {
    if (signal.aborted) return "stopped";
    const { fault, errors, backoff, limitedForMs } = failureOf(error, Boolean(provider));
    const { retry } = options.progress();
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
