import type { X509Certificate } from "node:crypto";
import type { ClientAuth } from "../../api/client-auth.ts";
import { isFault, stalled } from "../../api/status.ts";
import type { ClientCertificates } from "../../model/virtual-host.ts";
import { trustedRoots } from "../../platform/pki/pem.ts";
import { memoize } from "../../runtime/memoize.ts";
import type { HostContext } from "../rules/source.ts";

const FIELD = "spec.tls.clientAuth.caSecret";

/** The handshake names every CA, and TLS has room for only 64 KiB of names. */
const MOST_CAS = 100;

const encoded = memoize((roots: X509Certificate[]): string[] => roots.map((root) => root.raw.toString("base64")));

/** Without a usable CA the result has no roots, which closes the host, and the fault goes to the findings. */
export function resolveClientAuth(
  { caSecret, mode }: ClientAuth,
  { host, view, findings }: HostContext,
): ClientCertificates {
  const isRequired = mode !== "Optional";
  const roots = trustedRoots(FIELD, { namespace: host.namespace, name: caSecret }, view);
  if (!isFault(roots) && roots.length <= MOST_CAS) return { isRequired, caSecret, roots: encoded(roots) };
  const tooMany = `${FIELD}: Secret "${caSecret}" has more than ${MOST_CAS} certificates; keep only the clients' CAs`;
  findings.unresolved.push(isFault(roots) ? roots : stalled("InvalidCA", tooMany));
  return { isRequired, caSecret };
}
