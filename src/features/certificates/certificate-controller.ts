import type { Raise } from "../../api/alerting.ts";
import { CERTIFICATES, type Certificate } from "../../api/certificate.ts";
import { keyOf } from "../../api/object.ts";
import { acmeIssuer, type CertificateSettings } from "../../api/settings/certificates.ts";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import { awaiting, requestOf, stalled } from "../../api/status.ts";
import { type Leader, startController } from "../../platform/kube/controller.ts";
import { deliveryOf } from "../../platform/store/delivery.ts";
import { isTerminating } from "../../platform/store/references.ts";
import type { View } from "../../platform/store/view.ts";
import { describeError } from "../../runtime/errors.ts";
import type { Accounts } from "./accounts.ts";
import { AcmeIssuance } from "./acme-issuance.ts";
import { type Admission, admit, conflictFault } from "./admission.ts";
import { certificateNews } from "./alerts.ts";
import type { AttemptTools } from "./attempt.ts";
import { secretTaken } from "./checks.ts";
import { recordInheritedShares } from "./inheritance.ts";
import { InternalIssuance } from "./internal-issuance.ts";
import { ensureLastGood, type IssuedSecrets } from "./issued-secret.ts";
import type { KeyGenerator } from "./key-generator.ts";
import { reportCertificateMetrics } from "./metrics.ts";
import { sharedCondition } from "./sharing.ts";
import { certificateStatus, type IssuanceReport } from "./status.ts";

interface Options {
  settings: CertificateSettings;
  routing: RoutingSettings;
  secrets: IssuedSecrets;
  keys: KeyGenerator;
  accounts: Accounts;
  raise: Raise;
  tools: AttemptTools;
}

export function startCertificates(leader: Leader, options: Options): void {
  const { settings, routing, tools } = options;
  const wake = (key: string): void => controller.wake(key);
  const acme = new AcmeIssuance(leader, { ...options, wake });
  const internal = new InternalIssuance(leader, { ...options, caSecret: routing.certificates.caSecret, wake });
  const awaitsInheritance = recordInheritedShares(leader, routing);

  async function ensureIssued(
    certificate: Certificate,
    issuerName: string,
    { allowed, conflicts, provenByOthers }: Admission,
    view: View,
  ): Promise<IssuanceReport | undefined> {
    const key = keyOf(certificate.metadata);
    const issuer = acmeIssuer(settings, issuerName);
    // A name that another namespace serves is ordered only after a proof by DNS. Otherwise it is left out.
    const canProve = Boolean(issuer && certificate.spec.dnsProvider);
    const contested = canProve ? conflicts.map(({ name }) => name) : [];
    const conflict = canProve ? undefined : conflictFault(conflicts);
    const names = [...allowed, ...contested];
    const namesToProve = canProve ? [...contested, ...provenByOthers] : [];
    const fault =
      certificate.incomplete ??
      (names.length > 0
        ? secretTaken(certificate, view)
        : (conflict ?? awaiting("Issuing", "There is no name to issue for")));
    if (fault || issuerName !== "internal") internal.forget(key);
    if (issuer && !fault)
      return { ...(await acme.reconcile(certificate, { names, namesToProve, issuer }, view)), conflict };
    await acme.forget(key);
    if (issuerName === "none") return undefined;
    if (fault) return { fault, conflict };
    if (issuerName === "internal") return { ...internal.reconcile(certificate, names, view), conflict };
    const known = ["internal", "none", ...Object.keys(settings.issuers)].join(", ");
    return { fault: stalled("IssuerNotFound", `spec.issuer: there is no issuer "${issuerName}"; there are ${known}`) };
  }

  const controller = startController(leader, {
    name: "certificates",
    follows: CERTIFICATES,
    concurrency: 4,
    async reconcile(key, view): Promise<void> {
      const certificate = view.get(CERTIFICATES, key);
      // In a namespace that is being deleted the issued Secret may go first, and what was ordered could not be stored.
      if (!certificate || isTerminating(certificate.metadata.namespace, view)) {
        internal.forget(key);
        return acme.forget(key);
      }
      const context = { view, settings: routing };
      const issuer = certificate.spec.issuer || settings.defaultIssuer;
      const admission = admit({ certificate, issuer, status: leader.statuses.latest(CERTIFICATES, key) }, context);
      let failure: unknown;
      const issuance = await ensureIssued(certificate, issuer, admission, view).catch(
        (error: unknown): IssuanceReport => {
          failure = error;
          return { fault: awaiting("SecretNotWritten", `A Secret cannot be written: ${describeError(error)}`) };
        },
      );
      const delivery = deliveryOf(CERTIFICATES, certificate, view);
      if (delivery && !issuance?.isBrief && !awaitsInheritance(key, view)) {
        const shared = sharedCondition(certificate, context);
        const status = certificateStatus({ certificate, issuance, delivery, shared, view });
        const news = certificateNews(leader.statuses.latest(CERTIFICATES, key), status);
        leader.statuses.set(CERTIFICATES, certificate, {
          ...status,
          // A status without this field would pass for one that the first release wrote.
          issued: admission.issued,
          lastHandledRequest: requestOf(certificate),
        });
        for (const item of news) options.raise(CERTIFICATES, certificate, item);
      }
      if (failure) throw failure;
      await ensureLastGood(leader, certificate, view);
    },
  });
  // An open order's Certificate may have been deleted while there was no leader.
  void tools.orders.journal.loaded.then(() => [...tools.orders.journal.entries.keys()].forEach(controller.wake));
  reportCertificateMetrics(leader);
}
