import type { Certificate } from "../../api/certificate.ts";
import type { ObjectName } from "../../api/object.ts";
import type { ProxyHost } from "../../api/proxy-host.ts";

/** The host that certificates are chosen for. */
export interface TlsHost {
  metadata: ObjectName;
  /** What an Ingress's `spec.tls` amounts to. It counts whether or not it has been written as a Certificate. */
  ownCertificate?: Certificate;
  /** The Certificate that the host names in `spec.tls.certificate`, as `name` or `namespace/name`. */
  namedCertificate?: string;
}

export function tlsHostOf({ metadata, spec }: ProxyHost): TlsHost {
  return { metadata, namedCertificate: spec.tls.certificate };
}
