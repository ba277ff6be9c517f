import { SECRETS } from "../../api/core.ts";
import { isFault } from "../../api/status.ts";
import type { Leader } from "../../platform/kube/controller.ts";
import { ensureSecret, type Values, valuesOf } from "../../platform/kube/own-secret.ts";
import {
  authorityIn,
  currentAuthority,
  isSignedBy,
  issueLeaf,
  lastThird,
  type Pem,
} from "../../platform/pki/authority.ts";
import { parseKeyPair } from "../../platform/pki/key-pair.ts";
import type { Store } from "../../platform/store/store.ts";
import type { View } from "../../platform/store/view.ts";
import { type ControlCredentials, PROXY_NAME } from "./control-client.ts";

export const OPERATOR_NAME = "operator.charon.internal";

const PARTIES = { proxy: PROXY_NAME, operator: OPERATOR_NAME };

/** Makes and renews the CA and the two certificates of the control connection. Proxy pods mount only their own part. */
export function ensureControlSecret(leader: Leader, key: string): void {
  ensureSecret(leader, key, nextControlValues);
}

export async function nextControlValues(current: Values | undefined, view: View): Promise<Values> {
  const authority = await currentAuthority("Charon Control CA", authorityIn(current), view);
  const values: Values = { "ca.crt": authority.certificate, "ca.key": authority.key };
  for (const [party, name] of Object.entries(PARTIES)) {
    const existing = { certificate: current?.[`${party}.crt`] ?? "", key: current?.[`${party}.key`] ?? "" };
    const leaf = isFresh(existing, authority, view)
      ? existing
      : await issueLeaf(authority, { names: [name], keyType: "ECDSA256" });
    values[`${party}.crt`] = leaf.certificate;
    values[`${party}.key`] = leaf.key;
  }
  return values;
}

function isFresh(leaf: Pem, authority: Pem, view: View): boolean {
  const pair = parseKeyPair(leaf.certificate, leaf.key);
  return !isFault(pair) && isSignedBy(pair, authority) && !view.reached(lastThird(pair));
}

export function controlCredentials(store: Store, secretKey: string): ControlCredentials {
  const {
    "ca.crt": ca,
    "operator.crt": certificate,
    "operator.key": key,
  } = valuesOf(store.get(SECRETS, secretKey)) ?? {};
  if (!ca || !certificate || !key) throw new Error(`Secret ${secretKey} has not been made yet`);
  return { ca, certificate, key };
}
