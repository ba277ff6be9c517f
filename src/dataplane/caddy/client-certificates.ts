import type { HostOptions } from "../../model/virtual-host.ts";
import { depends, judged, type Step } from "./gates/gate-kind.ts";
import { type CaddyRoute, errorPage } from "./json.ts";

const GATE = "ClientCertificate";

/**
 * A handshake knows no path, so this guards the whole host, ahead of its rules. The handler also makes the site's
 * handshakes ask for a certificate, and lets probes through. Without a CA, probes are refused too.
 */
export function clientCertificateRoutes({ clientCertificates }: HostOptions): CaddyRoute[] {
  if (!clientCertificates) return [];
  const { roots, isRequired } = clientCertificates;
  if (!roots) return [{ handle: [errorPage(503, GATE)] }];
  return [{ handle: [{ handler: "charon_client_certificate", roots, optional: !isRequired || undefined }] }];
}

/** `faults` has the messages of the host's faults, in one line. */
export function explainClientCertificates(host: HostOptions, https: boolean, faults: string): Step[] {
  if (!host.clientCertificates) return [];
  const { roots, isRequired, caSecret } = host.clientCertificates;
  if (!roots) return [{ gate: GATE, outcome: "Refuse", status: 503, detail: faults }];
  if (!https && host.https !== "Forced") return [judged(GATE, false, "spec.tls.clientAuth needs HTTPS; use https://")];
  const trusted = `a certificate from a CA in Secret "${caSecret}"`;
  return [depends(GATE, isRequired ? `403 without ${trusted}` : `a client needs either none or ${trusted}`)];
}
