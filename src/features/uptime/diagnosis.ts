import { hostPort } from "../../api/address.ts";
import { type Fault, isFault } from "../../api/status.ts";
import { isoTime } from "../../api/units.ts";
import type { Diagnosis } from "../../api/uptime-monitor.ts";
import type { Dialer, Endpoint } from "../../platform/net/dialer.ts";
import { describeError } from "../../runtime/errors.ts";
import type { Outcome } from "./checks/run.ts";

const PROBE_MS = 2_000;

/** Why the upstream's port accepts no connection, or undefined if it accepts one. */
async function connectErrorAt(upstream: Endpoint, dialer: Dialer): Promise<string | undefined> {
  const signal = AbortSignal.timeout(PROBE_MS);
  try {
    (await dialer.tcp(upstream, signal)).destroy();
    return undefined;
  } catch (error) {
    return signal.aborted ? "no answer" : describeError(error);
  }
}

/**
 * Finds the likely cause of a failed check, without changing its result. `upstream` is the address that Charon forwards
 * this URL to, or the fault that prevents forwarding.
 */
export async function diagnose(
  outcome: Outcome,
  upstream: Endpoint | Fault | undefined,
  dialer: Dialer,
): Promise<Diagnosis> {
  const { stage, addresses, certificate, status } = outcome.seen ?? {};
  const endpoint = isFault(upstream) ? undefined : upstream;
  const connectError = endpoint && (await connectErrorAt(endpoint, dialer));
  const address = endpoint && hostPort(endpoint.host, endpoint.port);
  const facts = {
    dns: addresses?.toSorted().join(", "),
    certificate:
      certificate &&
      `${certificate.problem ? `not trusted (${certificate.problem})` : "trusted"}, until ${isoTime(certificate.notAfter)}`,
    upstream:
      address &&
      (connectError
        ? `${address} takes no connection from the operator: ${connectError}`
        : `${address} takes connections`),
  };
  const because = (cause: Diagnosis["cause"], summary: string): Diagnosis => ({ cause, summary, ...facts });

  if (outcome.reason === "AddressDenied") return because("Network", "Charon may not connect to this address");
  if (outcome.reason === "OutboundProxyFailed") return because("Network", "The outbound proxy lets no check through");
  if (stage === "DNS") return because("DNS", "The name does not resolve as it should");
  if (stage === "TLS") return because("TLS", "The server is there, but TLS fails");
  if (stage === "Connection") {
    return upstream
      ? because("Proxy", "The proxy cannot be reached at the public address")
      : because("Network", "Nothing takes a connection at that address");
  }
  if (isFault(upstream)) return because("Proxy", `The proxy has no working route: ${upstream.message}`);
  if (outcome.reason === "AuthServiceDown") return because("Proxy", "The proxy cannot ask the host's auth service");
  if (outcome.reason === "RouteClosed") return because("Proxy", "The host is closed; its status says why");
  if (connectError) return because("App", `The proxy answers, but the app at ${address} takes no connection`);
  if (address && status === 502)
    return because("App", `The app's port ${address} is open, but gives no usable answer; check its protocol`);
  return because("App", "The app is reached, but does not answer as expected");
}
