import { type Certificate, issuedSecretName, lastGoodSecretName } from "../../api/certificate.ts";
import { NAMESPACES, SECRETS } from "../../api/core.ts";
import { canonicalDomains, covers, namespaceAllows } from "../../api/domain.ts";
import { GROUP, isManaged } from "../../api/kind.ts";
import { keyOf } from "../../api/object.ts";
import { awaiting, type Fault, isFault } from "../../api/status.ts";
import type { View } from "../store/view.ts";
import { type KeyPair, keyPairIn } from "./key-pair.ts";

/** What a Certificate's Secrets hold. Routing and the Certificate's status both read it, so they agree. */
export interface Material {
  custom?: KeyPair | Fault;
  issued?: KeyPair;
  /** What the custom Secret held when it was last good. */
  lastGood?: KeyPair;
}

export interface Offer {
  /** The key pair's name in the proxy. */
  id: string;
  source: "Custom" | "Issued";
  pair: KeyPair;
}

/** The annotation on the last good copy that names the Secret it was copied from. */
export const COPY_OF = `${GROUP}/copy-of`;

/** How long before a custom certificate's end the issued one takes over, so that no handshake straddles it. */
const HANDOVER_MS = 5_000;

/** The names in a Certificate's spec that its namespace may claim. */
export function permittedNames({ metadata, spec }: Certificate, view: View): string[] {
  const namespace = view.get(NAMESPACES, metadata.namespace ?? "");
  return canonicalDomains(spec.domains).filter((name) => namespace && namespaceAllows(namespace, name));
}

export function materialOf(certificate: Certificate, view: View): Material {
  const { metadata, spec } = certificate;
  function managedPair(name: string, copyOf?: string): KeyPair | undefined {
    const secret = view.get(SECRETS, keyOf({ namespace: metadata.namespace, name }));
    const isMeant = secret && isManaged(secret) && secret.metadata.annotations?.[COPY_OF] === copyOf;
    const pair = isMeant ? keyPairIn(secret) : undefined;
    return isFault(pair) ? undefined : pair;
  }
  return {
    custom: customOf(certificate, view),
    issued: spec.issuer === "none" ? undefined : managedPair(issuedSecretName(certificate)),
    lastGood: spec.customSecret ? managedPair(lastGoodSecretName(certificate), spec.customSecret) : undefined,
  };
}

function customOf({ metadata, spec }: Certificate, view: View): KeyPair | Fault | undefined {
  if (!spec.customSecret) return undefined;
  const where = `spec.customSecret: Secret "${spec.customSecret}"`;
  const secret = view.get(SECRETS, keyOf({ namespace: metadata.namespace, name: spec.customSecret }));
  if (!secret) return awaiting("SecretNotFound", `${where} does not exist`);
  const pair = keyPairIn(secret);
  return isFault(pair) ? { ...pair, message: `${where}: ${pair.message}` } : pair;
}

/** Every well-formed key pair of a Certificate, whether or not it is valid now. */
export function pairsOf(certificate: Certificate, { custom, issued, lastGood }: Material): Offer[] {
  const key = keyOf(certificate.metadata);
  // Any number of Certificates and Ingresses may name one Secret, and it is sent to the proxies once.
  const customId = `${certificate.metadata.namespace}/secret:${certificate.spec.customSecret}`;
  const offers: Offer[] = [];
  if (custom && !isFault(custom)) offers.push({ id: customId, source: "Custom", pair: custom });
  if (issued) offers.push({ id: `${key}/issued`, source: "Issued", pair: issued });
  // The last good copy replaces a damaged Secret, but not a deleted one: its owner meant to withdraw that.
  if (lastGood && isFault(custom) && custom.stalled)
    offers.push({ id: `${key}/last-good`, source: "Custom", pair: lastGood });
  return offers;
}

/** What may be served for a domain now, best first. */
export function offersFor(certificate: Certificate, domain: string, view: View): Offer[] {
  const good = pairsOf(certificate, materialOf(certificate, view)).filter(
    ({ pair }) => covers(pair.names, domain) && view.reached(pair.notBefore) && !view.reached(pair.notAfter),
  );
  const [first, second] = good;
  return first?.source === "Custom" && second && view.reached(first.pair.notAfter - HANDOVER_MS)
    ? [second, first]
    : good;
}
