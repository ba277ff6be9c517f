import type { Raise } from "../../api/alerting.ts";
import { CERTIFICATES, type Certificate } from "../../api/certificate.ts";
import { keyOf } from "../../api/object.ts";
import { acmeIssuer, type CertificateSettings } from "../../api/settings/certificates.ts";
import { awaiting, requestOf, stalled } from "../../api/status.ts";
import { type Leader, startController } from "../../platform/kube/controller.ts";
import { permittedNames } from "../../platform/pki/material.ts";
import { deliveryOf } from "../../platform/store/delivery.ts";
import { isTerminating } from "../../platform/store/references.ts";
import type { View } from "../../platform/store/view.ts";
import { describeError } from "../../runtime/errors.ts";
import type { Accounts } from "./accounts.ts";
import { AcmeIssuance } from "./acme-issuance.ts";
import { certificateNews } from "./alerts.ts";
import type { AttemptTools } from "./attempt.ts";
import { secretTaken } from "./checks.ts";
import { keepInternal } from "./internal-ca.ts";
import { ensureLastGood } from "./issued-secret.ts";
import { reportCertificateMetrics } from "./metrics.ts";
import { certificateStatus, type IssuanceReport } from "./status.ts";

interface Options {
  settings: CertificateSettings;
  caSecret: string;
  accounts: Accounts;
  raise: Raise;
  tools: AttemptTools;
}

export function startCertificates(leader: Leader, options: Options): void {
  const { settings, caSecret, tools } = options;
  const acme = new AcmeIssuance(leader, { ...options, wake: (key) => controller.wake(key) });

  async function ensureIssued(certificate: Certificate, view: View): Promise<IssuanceReport | undefined> {
    const name = certificate.spec.issuer || settings.defaultIssuer;
    const issuer = acmeIssuer(settings, name);
    const names = permittedNames(certificate, view);
    const fault =
      certificate.incomplete ??
      (names.length > 0 ? secretTaken(certificate, view) : awaiting("Issuing", "There is no name to issue for"));
    if (issuer && !fault) return acme.keep(certificate, names, issuer, view);
    await acme.forget(keyOf(certificate.metadata));
    if (name === "none") return undefined;
    if (fault) return { fault };
    if (name === "internal") return keepInternal(leader, { certificate, names, caSecret }, view);
    const known = ["internal", "none", ...Object.keys(settings.issuers)].join(", ");
    return { fault: stalled("IssuerNotFound", `spec.issuer: there is no issuer "${name}"; there are ${known}`) };
  }

  const controller = startController(leader, {
    name: "certificates",
    follows: CERTIFICATES,
    concurrency: 4,
    async reconcile(key, view): Promise<void> {
      const certificate = view.get(CERTIFICATES, key);
      // In a namespace that is being deleted the issued Secret may go first, and what was ordered could not be stored.
      if (!certificate || isTerminating(certificate.metadata.namespace, view)) return acme.forget(key);
      let failure: unknown;
      const issuance = await ensureIssued(certificate, view).catch((error: unknown): IssuanceReport => {
        failure = error;
        return { fault: awaiting("SecretNotWritten", `A Secret cannot be written: ${describeError(error)}`) };
      });
      const delivery = deliveryOf(CERTIFICATES, certificate, view);
      if (delivery) {
        const status = certificateStatus({ certificate, issuance, delivery, view });
        const news = certificateNews(leader.statuses.latest(CERTIFICATES, key), status);
        leader.statuses.set(CERTIFICATES, certificate, { ...status, lastHandledRequest: requestOf(certificate) });
        for (const item of news) options.raise(CERTIFICATES, certificate, item);
      }
      if (failure) throw failure;
      await ensureLastGood(leader, certificate, view);
    },
  });
  // Their Certificates may have gone while nobody was leader.
  void tools.orders.journal.loaded.then(() => [...tools.orders.journal.entries.keys()].forEach(controller.wake));
  reportCertificateMetrics(leader);
}
