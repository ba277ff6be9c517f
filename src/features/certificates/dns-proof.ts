// All namespaces share one ACME account, and a CA reuses an account's authorizations. So a successful order does not
// show that this Certificate's DNSProvider controls a name: another namespace may have answered the challenge.
// Where that matters, the operator publishes a record of its own through the provider, and looks for it itself.
import type { DNSProvider } from "../../api/dns-provider.ts";
import { keyOf } from "../../api/object.ts";
import { isProvenByDns, type TrustContext } from "../../sources/certificate/trust.ts";
import { conflictingDomain } from "../../sources/hosts/served-names.ts";
import type { DnsSolver } from "./dns-solver.ts";
import type { Request } from "./issued-secret.ts";

/** The Certificate's DNSProvider could not publish a record for names that another namespace serves or has proven. */
export class ControlNotProven extends Error {}

export interface DnsOrder {
  request: Request;
  /** The names that another namespace serves or has proven, and that have not been issued before. */
  namesToProve: string[];
  provider: DNSProvider;
  solver: DnsSolver;
}

/** The value is the Certificate's alone. It is the same on every attempt, so a person need publish it only once. */
function proofValue({ certificate: { metadata } }: Request): string {
  return `proof of control ${keyOf(metadata)} ${metadata.uid}`;
}

/** Runs before the CA hears of the order, so that a false claim cannot spoil the authorizations of the name's owner. */
export async function requireControl({ request, namesToProve, solver }: DnsOrder): Promise<void> {
  if (namesToProve.length === 0 || (await solver.provesControl(namesToProve, proofValue(request)))) return;
  throw new ControlNotProven(namesToProve.join(", "));
}

/** After an order that `requireControl` allowed: the names that the provider has been shown to control. */
export async function provenNames(order: DnsOrder, context: TrustContext): Promise<string[]> {
  const { request, namesToProve, provider, solver } = order;
  const { certificate, names } = request;
  const isProven = (name: string): boolean =>
    namesToProve.includes(name) ||
    isProvenByDns(certificate, name, context) ||
    (solver.hasAnswered(name) && !conflictingDomain(certificate, name, context));
  const proven = names.filter(isProven);
  const rest = names.filter((name) => !proven.includes(name));
  // The proof matters only to other namespaces' hosts, and the certificate must not wait for a person to give it.
  if (rest.length === 0 || certificate.spec.sharedWith.length === 0 || provider.spec.type === "Manual") return proven;
  return (await solver.provesControl(rest, proofValue(request)).catch(() => false)) ? names : proven;
}
