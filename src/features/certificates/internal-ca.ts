import type { Certificate } from "../../api/certificate.ts";
import { SECRETS, type Secret, secretText } from "../../api/core.ts";
import { awaiting } from "../../api/status.ts";
import type { Leader } from "../../platform/kube/controller.ts";
import { ensureSecret } from "../../platform/kube/own-secret.ts";
import { authorityIn, currentAuthority, issueLeaf, type Pem } from "../../platform/pki/authority.ts";
import type { View } from "../../platform/store/view.ts";
import { fulfilment, requestFor, storeIssued } from "./issued-secret.ts";
import { renewalTime } from "./renewal.ts";
import type { IssuanceReport } from "./status.ts";

export function ensureInternalCa(leader: Leader, key: string): void {
  ensureSecret(leader, key, async (current, view) => {
    const authority = await currentAuthority("Charon Internal CA", authorityIn(current), view);
    return { "ca.crt": authority.certificate, "ca.key": authority.key };
  });
}

/** One object for each version of the Secret, so that its signer is prepared once. */
const authorities = new WeakMap<Secret, Pem>();

function pemIn(secret: Secret): Pem {
  const text = (key: string): string => secretText(secret, key) ?? "";
  const pem = authorities.get(secret) ?? { certificate: text("ca.crt"), key: text("ca.key") };
  authorities.set(secret, pem);
  return pem;
}

interface Wanted {
  certificate: Certificate;
  names: string[];
  caSecret: string;
}

/** Signs a certificate if there is none for these names from this very CA, or if it is due. */
export async function keepInternal(
  leader: Leader,
  { certificate, names, caSecret }: Wanted,
  view: View,
): Promise<IssuanceReport> {
  const { keyType, renewBefore } = certificate.spec;
  const secret = view.get(SECRETS, caSecret);
  const authority = secret && pemIn(secret);
  if (!authority?.certificate || !authority.key) return { fault: awaiting("Issuing", "Waiting for the internal CA") };
  const request = requestFor(certificate, names, [authority.certificate]);
  let pair = fulfilment(request, view);
  if (!pair || view.reached(renewalTime(pair, renewBefore))) {
    const leaf = await issueLeaf(authority, { names, keyType });
    await storeIssued(leader, request, {
      "tls.crt": leaf.certificate,
      "tls.key": leaf.key,
      "ca.crt": authority.certificate,
    });
    pair = fulfilment(request, view);
  }
  return pair
    ? { renewAt: renewalTime(pair, renewBefore) }
    : { fault: awaiting("Issuing", "Waiting to see the Secret") };
}
