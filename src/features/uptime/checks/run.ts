import type { Finding } from "../../../api/status.ts";
import { DAY, durationMs } from "../../../api/units.ts";
import { AddressDenied } from "../../../platform/net/deny-list.ts";
import { OutboundProxyFailed } from "../../../platform/net/outbound-proxy.ts";
import { describeError } from "../../../runtime/errors.ts";
import { checkDns } from "./dns.ts";
import { checkGrpc } from "./grpc.ts";
import { checkHttp } from "./http.ts";
import { Failure, type Network, type PreparedTarget, Visit } from "./visit.ts";
import { checkWebSocket } from "./websocket.ts";

export interface Outcome extends Finding {
  up: boolean;
  latencyMs: number;
  seen?: Pick<Visit, "stage" | "addresses" | "certificate" | "status">;
}

async function checkConnection(visit: Visit): Promise<void> {
  await visit.connect(new URL(visit.target.url));
}

const CHECKS: Record<string, (visit: Visit) => Promise<void>> = {
  ws: checkWebSocket,
  wss: checkWebSocket,
  grpc: checkGrpc,
  grpcs: checkGrpc,
  tcp: checkConnection,
  tls: checkConnection,
  dns: checkDns,
};

const REASONS = { DNS: "DNSFailed", Connection: "ConnectionFailed", TLS: "TLSFailed", Answer: "ConnectionFailed" };
const TIMEOUT_TEXTS = {
  DNS: "No DNS answer",
  Connection: "No connection",
  TLS: "No TLS handshake",
  Answer: "No complete answer",
};

/** Makes one check, whether scheduled or requested. One deadline covers all of it, and it never throws. */
export async function runCheck(target: PreparedTarget, network: Network): Promise<Outcome> {
  const { timeout, expect } = target.spec;
  const end = new AbortController();
  // A reason is given, or each abort would build an exception with its stack.
  const timer = setTimeout(() => end.abort("late"), Math.min(durationMs(timeout), DAY));
  const visit = new Visit(target, network, end.signal);
  const started = performance.now();
  let failure: Finding | undefined;
  try {
    await (CHECKS[target.url.slice(0, target.url.indexOf(":"))] ?? checkHttp)(visit);
  } catch (error) {
    failure = end.signal.aborted
      ? { reason: "Timeout", message: `${TIMEOUT_TEXTS[visit.stage]} within ${timeout}` }
      : findingOf(error, visit);
  }
  const latencyMs = performance.now() - started;
  clearTimeout(timer);
  end.abort("done");
  if (latencyMs > (durationMs(expect.maxLatency) || Infinity)) {
    failure ??= {
      reason: "TooSlow",
      message: `The answer took ${Math.round(latencyMs)} ms, more than ${expect.maxLatency}`,
    };
  }
  const { stage, addresses, certificate, status } = visit;
  const finding = failure ?? { reason: "Up", message: "The URL answers as expected" };
  return { up: !failure, ...finding, latencyMs, seen: { stage, addresses, certificate, status } };
}

function findingOf(error: unknown, { stage }: Visit): Finding {
  if (error instanceof Failure) return { reason: error.reason, message: error.message };
  if (error instanceof OutboundProxyFailed) return { reason: "OutboundProxyFailed", message: describeError(error) };
  return { reason: error instanceof AddressDenied ? "AddressDenied" : REASONS[stage], message: describeError(error) };
}
