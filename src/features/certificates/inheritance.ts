import { CERTIFICATES } from "../../api/certificate.ts";
import { SECRETS, secretData } from "../../api/core.ts";
import { covers } from "../../api/domain.ts";
import { MANAGED } from "../../api/kind.ts";
import { keyOf, nameOf } from "../../api/object.ts";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import { type Leader, startController } from "../../platform/kube/controller.ts";
import { writeSecret } from "../../platform/kube/own-secret.ts";
import { type View, viewOf } from "../../platform/store/view.ts";
import { matchedNames } from "../../sources/certificate/candidates.ts";
import { certificateSelector } from "../../sources/certificate/coverage.ts";
import {
  type InheritedShare,
  isSharedByFirstRelease,
  SHARES,
  shareLine,
  shareLinesIn,
} from "../../sources/certificate/inherited-shares.ts";
import type { TrustContext } from "../../sources/certificate/trust.ts";
import { servedNamesOverlapping } from "../../sources/hosts/served-names.ts";

/** The shares that hosts depend on, among the Certificates whose status the first release wrote. */
export function sharesToInherit(context: TrustContext): InheritedShare[] {
  const { view } = context;
  const earlier = view.all(CERTIFICATES).filter((certificate) => isSharedByFirstRelease(certificate, view));
  const shares: InheritedShare[] = [];
  for (const name of new Set(earlier.flatMap(matchedNames))) {
    for (const { domain, host, usesTls } of servedNamesOverlapping(name, context)) {
      const { fallback } = usesTls && covers([name], domain) ? certificateSelector(host, context)(domain) : {};
      if (!fallback?.isInherited) continue;
      const { namespace = "" } = host.metadata;
      shares.push({ namespace, name: fallback.name, certificate: keyOf(fallback.certificate.metadata) });
    }
  }
  return shares;
}

/**
 * Adds those shares to the operator's list. Until they are listed, a Certificate's old status is the only evidence of
 * them. The result says whether a Certificate's status must therefore be left as it is for now.
 */
export function recordInheritedShares(leader: Leader, settings: RoutingSettings): (key: string, view: View) => boolean {
  const secretKey = settings.certificates.inheritedSharesSecret;
  const shares = sharesToInherit({ view: viewOf(leader.cache.store, Date.now), settings });
  const unrecorded = new Set(shares.map(({ certificate }) => certificate));
  const lines = shares.map(shareLine);
  function isListed(view: View): boolean {
    const listed = new Set(shareLinesIn(view.get(SECRETS, secretKey)));
    if (lines.every((line) => listed.has(line))) unrecorded.clear();
    return unrecorded.size === 0;
  }
  const controller = startController(leader, {
    name: "inherited-shares",
    async reconcile(_, view): Promise<void> {
      if (isListed(view)) return;
      const previous = view.get(SECRETS, secretKey);
      const all = [...new Set([...shareLinesIn(previous), ...lines])].sort();
      const data = secretData({ [SHARES]: `${all.join("\n")}\n` });
      await writeSecret(leader, { metadata: { ...nameOf(secretKey), labels: MANAGED }, data }, previous);
      leader.log.info({ secret: secretKey }, "listed the shared Certificates that hosts go on using");
    },
  });
  if (shares.length > 0) controller.wake(secretKey);
  return (key, view) => unrecorded.has(key) && !isListed(view);
}
