import type { Certificate } from "../../api/certificate.ts";
import { namesCovering } from "../../api/domain.ts";
import { isVisibleFrom } from "../../api/kind.ts";
import { byAge } from "../../api/object.ts";
import { offersFor, permittedNames } from "../../platform/pki/material.ts";
import type { View } from "../../platform/store/view.ts";
import { type Candidate, SHARED_BY_NAME } from "./candidates.ts";
import { isSharedByFirstRelease } from "./inherited-shares.ts";
import type { TlsHost } from "./tls-host.ts";

/** A Certificate that is shared with a host, but that the host has no reason to trust. */
export interface Fallback extends Candidate {
  /** The name of the Certificate that covers the domain. */
  name: string;
  /** Whether the first release served it to the host. It then stays in service, and the host gets no automatic one. */
  isInherited: boolean;
}

/** A tenant can share thousands of Certificates for one name, so the Secrets of only a few are parsed. */
const MOST_TRIED = 4;

/** What to serve instead of the placeholder while the host has no working certificate that it trusts. */
export function fallbackFor({ metadata: { namespace } }: TlsHost, domain: string, view: View): Fallback | undefined {
  const shares = namesCovering(domain).flatMap((name) =>
    view
      .find(SHARED_BY_NAME, name)
      .filter((certificate) => certificate.metadata.namespace !== namespace && isVisibleFrom(certificate, namespace))
      .sort(byAge)
      .map((certificate) => ({ name, certificate })),
  );
  function firstWorking(
    tried: { name: string; certificate: Certificate }[],
    isInherited: boolean,
  ): Fallback | undefined {
    for (const { name, certificate } of tried) {
      const offers = permittedNames(certificate, view).includes(name) ? offersFor(certificate, domain, view) : [];
      if (offers.length > 0) return { certificate, offers, name, isInherited };
    }
    return undefined;
  }
  // The first release chose an exact name before a wildcard, and then the oldest.
  const earlier = shares.filter(({ certificate }) => isSharedByFirstRelease(certificate, view));
  const oldest = shares.toSorted((a, b) => byAge(a.certificate, b.certificate)).slice(0, MOST_TRIED);
  return firstWorking(earlier, true) ?? firstWorking(oldest, false);
}
