import type { Leader } from "../../platform/kube/controller.ts";
import { ensureSecret } from "../../platform/kube/own-secret.ts";
import { authorityIn, currentAuthority } from "../../platform/pki/authority.ts";

export function ensureInternalCa(leader: Leader, key: string): void {
  ensureSecret(leader, key, async (current, view) => {
    const authority = await currentAuthority("Charon Internal CA", authorityIn(current), view);
    return { "ca.crt": authority.certificate, "ca.key": authority.key };
  });
}
