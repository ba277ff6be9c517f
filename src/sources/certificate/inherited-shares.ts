// The first release served any shared Certificate to any host. Hosts that had no other certificate at the upgrade go
// on using it. The operator lists those shares in one of its own Secrets, which no tenant can write.
import { CERTIFICATES, type Certificate } from "../../api/certificate.ts";
import { type Secret, secretText } from "../../api/core.ts";
import { keyOf } from "../../api/object.ts";
import { findCondition } from "../../api/status.ts";
import type { View } from "../../platform/store/view.ts";
import { memoize } from "../../runtime/memoize.ts";

/** The hosts of `namespace` accept the Certificate with the key `certificate` for its name `name`. */
export interface InheritedShare {
  namespace: string;
  name: string;
  certificate: string;
}

/** The key in the Secret's data. Its value has one line for each share. */
export const SHARES = "shares";

/** The condition that every shared Certificate has, unless its status was written by the first release. */
export const SHARED_CONDITION = "Shared";

export function shareLine({ namespace, name, certificate }: InheritedShare): string {
  return `${namespace} ${name} ${certificate}`;
}

export function shareLinesIn(secret: Secret | undefined): string[] {
  return (secretText(secret, SHARES) ?? "").split("\n").filter(Boolean);
}

/** Every host asks, so each version of the Secret is parsed once. */
const sharesIn = memoize((secret: Secret): Map<string, string[]> => {
  const shares = new Map<string, string[]>();
  for (const line of shareLinesIn(secret)) {
    const [user, shared, certificate = ""] = line.trim().split(/\s+/);
    shares.set(`${user} ${shared}`, [...(shares.get(`${user} ${shared}`) ?? []), certificate]);
  }
  return shares;
});

/** The keys of the Certificates that a namespace has inherited for a name. */
export function inheritedBy(namespace: string, name: string, secret: Secret | undefined): string[] {
  if (!secret) return [];
  return sharesIn(secret).get(`${namespace} ${name}`) ?? [];
}

/** Whether the first release wrote this shared Certificate's status, so that its shares have yet to be listed. */
export function isSharedByFirstRelease({ metadata, spec, status }: Certificate, view: View): boolean {
  // A status that this release wrote stays so, and the caller need not depend on its changes.
  if (spec.sharedWith.length === 0 || status?.issued || findCondition(status, SHARED_CONDITION)) return false;
  return findCondition(view.status(CERTIFICATES, keyOf(metadata)), "Ready") !== undefined;
}
