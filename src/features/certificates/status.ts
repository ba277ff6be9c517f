import { type Certificate, type CertificateStatus, issuedSecretName } from "../../api/certificate.ts";
import { awaiting, type Condition, conditionOf, type Fault, judge, readiness } from "../../api/status.ts";
import { isoTime } from "../../api/units.ts";
import { materialOf, type Offer, offersFor, pairsOf, permittedNames } from "../../platform/pki/material.ts";
import type { View } from "../../platform/store/view.ts";
import { customFault, nameFaults } from "./checks.ts";
import { isFromStaging } from "./issued-secret.ts";
import type { Progress } from "./progress.ts";
import { expiringTime } from "./renewal.ts";

/** The state of the issued certificate. A Certificate with `issuer: none` has no report. */
export interface IssuanceReport {
  /** Why the issued certificate is not yet what was asked of the issuer. */
  fault?: Fault;
  /** Why some names were not asked of the issuer: another namespace serves them. */
  conflict?: Fault;
  /** The certificate is expected in a moment, so the status need not be written until then. */
  isBrief?: boolean;
  renewAt?: number;
  progress?: Progress;
}

interface Inputs {
  certificate: Certificate;
  issuance: IssuanceReport | undefined;
  delivery: Fault[];
  shared: Condition | undefined;
  view: View;
}

/** Ready means that every name has a valid certificate. Other conditions report on the custom and the issued one. */
export function certificateStatus(inputs: Inputs): CertificateStatus {
  const { certificate, issuance, delivery, shared, view } = inputs;
  const names = permittedNames(certificate, view);
  const material = materialOf(certificate, view);
  const served = names.map((name) => offersFor(certificate, name, view)[0]);
  const isCovered = served.length > 0 && served.every(Boolean);
  const shown = served.find(Boolean) ?? pairsOf(certificate, material).find(({ pair }) => view.reached(pair.notAfter));
  const custom = [material.custom && customFault(material.custom, names, view)].filter((fault) => fault !== undefined);
  const issued = [issuance?.conflict, issuance?.fault].filter((fault) => fault !== undefined);

  function obstacles(): Fault[] {
    if (!issuance) return custom;
    if (!isCovered) return issued.length > 0 ? issued : [awaiting("Issuing", "Waiting for the issued certificate")];
    // While a good custom certificate is served, only the Issued condition reports the issued one's faults.
    return material.custom && custom.length === 0 ? [] : issued.filter((fault) => fault.stalled);
  }

  const notAfter = shown && isoTime(shown.pair.notAfter);
  const serving = `Serving the ${shown?.source.toLowerCase()} certificate, valid until ${notAfter}`;
  const remarks = shared?.status === "False" ? [...custom, shared] : custom;
  const fine = {
    reason: custom.length > 0 ? "Fallback" : "Serving",
    message: [serving, ...remarks.map(({ message }) => message)].join("; "),
  };
  const { conditions: checks, ...order } = orderStatus(issuance);
  return {
    state: stateOf(shown, isCovered, inputs),
    source: shown?.source,
    issuer: shown?.pair.issuer,
    serial: shown?.pair.serial,
    notAfter,
    secretName: issuance && issuedSecretName(certificate),
    ...order,
    conditions: [
      ...readiness([...nameFaults(certificate, view), ...obstacles(), ...(isCovered ? delivery : [])], fine),
      ...(material.custom
        ? [judge("CustomCertificate", custom, { reason: "Valid", message: "The custom certificate is good" })]
        : []),
      ...(issuance
        ? [judge("Issued", issued, { reason: "UpToDate", message: "The issued certificate is up to date" })]
        : []),
      ...(shared ? [shared] : []),
      ...checks,
    ],
  };
}

function orderStatus(issuance: IssuanceReport | undefined): CertificateStatus & { conditions: Condition[] } {
  const { activity, selfCheck, validationErrors = [], ...recorded } = issuance?.progress ?? {};
  const remedy =
    "nothing, if the CA can see it: split DNS and routers without hairpin NAT hide it from the operator alone";
  const own =
    selfCheck && issuance?.fault
      ? [{ checkedBy: "Operator" as const, reason: selfCheck.reason, message: selfCheck.message, remedy }]
      : [];
  const errors = [...validationErrors, ...own];
  return {
    ...recorded,
    renewAt: issuance?.renewAt === undefined ? undefined : isoTime(issuance.renewAt),
    validationErrors: errors.length > 0 ? errors : undefined,
    conditions: selfCheck ? [conditionOf("SelfCheck", false, selfCheck)] : [],
  };
}

function stateOf(
  shown: Offer | undefined,
  isCovered: boolean,
  { certificate, view }: Inputs,
): CertificateStatus["state"] {
  if (shown && view.reached(shown.pair.notAfter)) return "Expired";
  if (!shown || !isCovered) return "Pending";
  if (view.reached(expiringTime(shown.pair))) return "Expiring";
  const isStaging =
    /\(STAGING\)|^Fake LE/.test(shown.pair.issuer) || (shown.source === "Issued" && isFromStaging(certificate, view));
  return isStaging ? "Untrusted" : "Valid";
}
