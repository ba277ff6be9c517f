import { hash } from "node:crypto";
import {
  CERTIFICATES,
  type Certificate,
  issuedSecretKey,
  issuedSecretName,
  lastGoodSecretName,
} from "../../api/certificate.ts";
import { SECRETS, type Secret, secretData } from "../../api/core.ts";
import { covers } from "../../api/domain.ts";
import { GROUP, isManaged, MANAGED } from "../../api/kind.ts";
import { keyOf, ownerReference } from "../../api/object.ts";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import { isFault } from "../../api/status.ts";
import { isoTime } from "../../api/units.ts";
import type { Leader } from "../../platform/kube/controller.ts";
import { writeSecret } from "../../platform/kube/own-secret.ts";
import type { KeyPair } from "../../platform/pki/key-pair.ts";
import { COPY_OF, materialOf } from "../../platform/pki/material.ts";
import { RECEIPT, receiptsOf } from "../../platform/pki/receipt.ts";
import { type View, viewOf } from "../../platform/store/view.ts";
import { admit } from "./admission.ts";

const ISSUED_FOR = `${GROUP}/issued-for`;
const ISSUED_AT = `${GROUP}/issued-at`;
const STAGING = `${GROUP}/staging`;

/** What an issuer is asked for. */
export interface Request {
  certificate: Certificate;
  names: string[];
  /** Changes when a different certificate is wanted. What was issued is not compared, since a CA may add names. */
  id: string;
}

export function digest(...parts: unknown[]): string {
  return hash("sha256", JSON.stringify(parts)).slice(0, 16);
}

export function requestFor(certificate: Certificate, names: string[], issuer: string[]): Request {
  return { certificate, names, id: digest(issuer, names.toSorted(), certificate.spec.keyType) };
}

/** The issued certificate, if it is the one asked for. Its life is counted from its issue, not from a backdated start. */
export function issuedPair({ certificate, names, id }: Request, view: View): KeyPair | undefined {
  const { issued } = materialOf(certificate, view);
  const annotations = view.get(SECRETS, issuedSecretKey(certificate))?.metadata.annotations;
  if (!issued || annotations?.[ISSUED_FOR] !== id || !names.every((name) => covers(issued.names, name)))
    return undefined;
  return { ...issued, notBefore: Math.max(issued.notBefore, Date.parse(annotations[ISSUED_AT] ?? "") || 0) };
}

export function isFromStaging(certificate: Certificate, view: View): boolean {
  return view.get(SECRETS, issuedSecretKey(certificate))?.metadata.annotations?.[STAGING] === "true";
}

/** How a certificate was issued. */
interface Issuance {
  issuer: string;
  staging: boolean;
  /** The names that the Certificate's own DNSProvider was shown to control. */
  provenNames: string[];
}

/** Writes issued certificates to their Secrets, each with a receipt. No tenant gets a key by any other way. */
export class IssuedSecrets {
  readonly #leader: Leader;
  readonly #settings: RoutingSettings;

  constructor(leader: Leader, settings: RoutingSettings) {
    this.#leader = leader;
    this.#settings = settings;
  }

  /** The Secret has no owner, so deleting and applying a Certificate again costs no order. */
  async store(request: Request, values: Record<string, string>, issuance: Issuance): Promise<void> {
    const { certificate, names, id } = request;
    const { issuer, staging, provenNames } = issuance;
    const view = viewOf(this.#leader.cache.store, Date.now);
    const previous = view.get(SECRETS, issuedSecretKey(certificate));
    const name = issuedSecretName(certificate);
    if (previous && !isManaged(previous)) throw new Error(`Secret "${name}" is not Charon's`);
    const receipts = receiptsOf(this.#settings.certificates.caSecret, view);
    if (!receipts) throw new Error("the internal CA's key, which signs the receipt, does not exist yet");
    this.#refuseConflicts(request, issuance, view);

    const metadata = { namespace: certificate.metadata.namespace, name, labels: MANAGED };
    const secret: Secret = { metadata, type: "kubernetes.io/tls", data: secretData(values) };
    const dns01 = names.every((one) => provenNames.includes(one));
    const annotations = {
      [ISSUED_FOR]: id,
      [ISSUED_AT]: isoTime(Date.now()),
      [RECEIPT]: receipts.sign(secret, { certificate: certificate.metadata.name, issuer, names, dns01 }),
      ...(staging && { [STAGING]: "true" }),
    };
    await writeSecret(this.#leader, { ...secret, metadata: { ...metadata, annotations } }, previous);
  }

  /** Another namespace may have begun to serve a name since the work began, and the controller may not have seen it. */
  #refuseConflicts({ certificate, names }: Request, { issuer, provenNames }: Issuance, view: View): void {
    const status = this.#leader.statuses.latest(CERTIFICATES, keyOf(certificate.metadata));
    const { conflicts } = admit({ certificate, issuer, status }, { view, settings: this.#settings });
    const conflict = conflicts.find(({ name }) => names.includes(name) && !provenNames.includes(name));
    if (conflict) throw new Error(`another namespace has begun to serve ${conflict.domain}`);
  }
}

/** Copies a good custom certificate aside, so that a bad edit of its Secret cannot take it out of service. */
export async function ensureLastGood(leader: Leader, certificate: Certificate, view: View): Promise<void> {
  const { custom, lastGood } = materialOf(certificate, view);
  if (!custom || isFault(custom) || custom.chain === lastGood?.chain) return;
  if (view.reached(custom.notAfter) || !view.reached(custom.notBefore)) return;
  const name = { namespace: certificate.metadata.namespace, name: lastGoodSecretName(certificate) };
  const previous = view.get(SECRETS, keyOf(name));
  if (previous && !isManaged(previous)) return;
  const secret: Secret = {
    metadata: {
      ...name,
      labels: MANAGED,
      annotations: { [COPY_OF]: certificate.spec.customSecret },
      // Changing an object's owners takes the right to delete it, which the operator lacks for tenants' Secrets.
      ownerReferences: previous
        ? previous.metadata.ownerReferences
        : [ownerReference(CERTIFICATES, certificate.metadata)],
    },
    type: "kubernetes.io/tls",
    data: secretData({ "tls.crt": custom.chain, "tls.key": custom.key.reveal() }),
  };
  await writeSecret(leader, secret, previous);
}
