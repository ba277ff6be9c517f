import type { Certificate } from "../../api/certificate.ts";
import { namesCovering } from "../../api/domain.ts";
import { isVisibleFrom } from "../../api/kind.ts";
import { byAge } from "../../api/object.ts";
import { offersFor, permittedNames } from "../../platform/pki/material.ts";
import type { View } from "../../platform/store/view.ts";
import { type Candidate, oldestFew, oncePerName, SHARED_BY_NAME } from "./candidates.ts";
import { isSharedByFirstRelease } from "./inherited-shares.ts";
import type { TlsHost } from "./tls-host.ts";

/** A Certificate that is shared with a host, but that the host has no reason to trust. */
export interface Fallback extends Candidate {
  /** The name of the Certificate that covers the domain. */
  name: string;
  /** Whether the first release served it to the host. It then stays in service, and the host gets no automatic one. */
  isInherited: boolean;
}

/** Gives, for each domain of a host that has no working certificate that it trusts, what to serve meanwhile. */
export function fallbackFinder(
  { metadata: { namespace } }: TlsHost,
  view: View,
): (domain: string) => Fallback | undefined {
  const sharesOf = oncePerName((name) => {
    const shared = view
      .find(SHARED_BY_NAME, name)
      .filter((certificate) => certificate.metadata.namespace !== namespace && isVisibleFrom(certificate, namespace));
    const considered = (certificates: Certificate[], isInherited: boolean): Omit<Fallback, "offers">[] =>
      oldestFew(certificates)
        .filter((certificate) => permittedNames(certificate, view).includes(name))
        .map((certificate) => ({ certificate, name, isInherited }));
    const earlier = shared.filter((certificate) => isSharedByFirstRelease(certificate, view));
    return { earlier: considered(earlier, true), all: considered(shared, false) };
  });
  return (domain) => {
    const shares = namesCovering(domain).map(sharesOf);
    // The first release chose an exact name before a wildcard. Among the others, a newer one replaces no older one.
    const others = shares.flatMap(({ all }) => all).sort((a, b) => byAge(a.certificate, b.certificate));
    for (const share of [...shares.flatMap(({ earlier }) => earlier), ...others]) {
      const offers = offersFor(share.certificate, domain, view);
      if (offers.length > 0) return { ...share, offers };
    }
    return undefined;
  };
}
