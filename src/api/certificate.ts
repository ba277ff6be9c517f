import { z } from "zod";
import { pendingAlerts } from "./alert.ts";
import { domains, optionalDuration, optionalName, optionalReference, sharedWith, timestamp } from "./fields.ts";
import { conditionColumn, defineKind, type Resource } from "./kind.ts";
import { withRules } from "./rules.ts";
import { commonStatus } from "./status.ts";

const keyType = z.enum(["ECDSA256", "ECDSA384", "RSA2048", "RSA4096"]);

const spec = withRules(
  z.strictObject({
    domains: domains.describe(
      "The domain names that the certificate covers, such as app.example.com or *.example.com. A ProxyHost " +
        "that may use this Certificate gets it for each of its domains that one of these names covers.",
    ),
    customSecret: optionalName.describe(
      "The name of a kubernetes.io/tls Secret in this namespace that holds your own " +
        "certificate. While that certificate is valid it is served, and the issued " +
        "one is its fallback. If it is left out, the issued certificate is served.",
    ),
    issuer: optionalName.describe(
      "The issuer of the certificate: internal for the operator's own CA, the name of an ACME issuer in the " +
        "chart's values, or none to serve only customSecret. If it is left out, the chart's default issuer is used.",
    ),
    dnsProvider: optionalReference.describe(
      "The DNSProvider, as name or namespace/name, through which ACME DNS-01 challenges are " +
        "answered. An ACME issuer needs one for a wildcard. If it is left out, HTTP-01 is used.",
    ),
    keyType: keyType
      .default("ECDSA256")
      .describe("The algorithm and size of the private key of an issued certificate."),
    renewBefore: optionalDuration.describe(
      "The issued certificate is renewed this long before it expires, such as 30d, " +
        "but at most half its lifetime before. If it is left out, it is renewed in " +
        "the window that the CA suggests, or else with a third of its lifetime left.",
    ),
    sharedWith,
  }),
  {
    cel: "!has(self.issuer) || self.issuer != 'none' || (has(self.customSecret) && self.customSecret != '')",
    holds: ({ issuer, customSecret }) => issuer !== "none" || customSecret !== "",
    message: "issuer: none needs a customSecret",
  },
);

const validationError = z.object({
  domain: z
    .string()
    .optional()
    .describe("The domain name whose validation failed. It is absent if the error is not about one name."),
  checkedBy: z
    .enum(["CA", "Operator"])
    .describe(
      "CA means that the certificate authority reported the error. Operator means that " +
        "the operator's own check of the challenge failed, which does not stop an order.",
    ),
  reason: z.string().describe("The cause of the error as one CamelCase word, such as PortClosed."),
  message: z.string().describe("The error as the CA or the operator reported it."),
  remedy: z.string().describe("What you can do to fix the error."),
});

const retry = z.object({
  failures: z.int().describe("The number of attempts in a row that have failed with the same inputs."),
  at: timestamp.describe("The time of the next attempt."),
  fault: z
    .object({
      reason: z.string().describe("The cause of the failure as one CamelCase word, such as OrderFailed."),
      message: z.string().describe("What went wrong in the last attempt, in words."),
      stalled: z.boolean().describe("If true, further attempts will fail too until a person changes something."),
    })
    .describe("The reason why the last attempt failed."),
  request: z
    .string()
    .describe(
      "A digest of the issuer, names and key type that were ordered. When it " +
        "changes, the operator tries again at once, even before rateLimitedUntil.",
    ),
  inputs: z
    .string()
    .describe(
      "A digest of everything that went into the attempt, credentials included. When " +
        "it changes, the operator tries again at once, unless it is rate limited.",
    ),
});

const record = z.object({
  type: z.string().describe("The type of the DNS record, such as A or TXT."),
  name: z.string().describe("The domain name of the DNS record."),
});

const status = commonStatus.extend({
  state: z
    .enum(["Pending", "Valid", "Expiring", "Expired", "Untrusted"])
    .optional()
    .describe(
      "The state of the served certificate. Pending means that some name has no certificate yet, Expiring " +
        "that less than a sixth of the lifetime is left, and Untrusted that it comes from a staging CA.",
    ),
  source: z
    .enum(["Custom", "Issued"])
    .optional()
    .describe(
      "Custom means that the certificate of spec.customSecret " +
        "is served, and Issued that the one from the issuer is.",
    ),
  issuer: z.string().optional().describe("The name of the CA that signed the served certificate."),
  serial: z.string().optional().describe("The serial number of the served certificate, in hexadecimal."),
  notAfter: timestamp.optional().describe("The time at which the served certificate expires."),
  secretName: z
    .string()
    .optional()
    .describe(
      "The name of the Secret in this namespace that holds the issued " +
        "certificate and its key. It is absent if spec.issuer is none.",
    ),
  renewAt: timestamp.optional().describe("The time at which the operator will renew the issued certificate."),
  renewalWindow: z
    .object({
      serial: z.string().describe("The serial number of the certificate that the window applies to, in hexadecimal."),
      start: timestamp.describe("The time at which the suggested renewal window opens."),
      end: timestamp.describe("The time at which the suggested renewal window closes."),
    })
    .optional()
    .describe(
      "The period in which the CA suggests renewing the issued certificate " +
        "(ACME Renewal Information). It is absent if the CA suggests none.",
    ),
  lastOrderAt: timestamp
    .optional()
    .describe("The time at which the operator last placed an ACME order for this Certificate."),
  retry: retry
    .optional()
    .describe(
      "The failures so far and the time of the next attempt. It is present only after an ACME order has failed.",
    ),
  rateLimitedUntil: timestamp
    .optional()
    .describe("The CA or the DNS provider has asked the operator not to try again before this time."),
  dnsRequirements: z
    .array(record.extend({ value: z.string().describe("The value that the DNS record must have.") }))
    .optional()
    .describe(
      "The DNS records that must exist for the CA to validate the names. " +
        "They are listed while an ACME order is pending or has failed.",
    ),
  observedRecords: z
    .array(
      record.extend({
        values: z
          .array(z.string())
          .describe("The values that DNS returned. The list is empty if there is no such record."),
      }),
    )
    .optional()
    .describe(
      "The DNS records that the operator found for the names, to compare with " +
        "dnsRequirements. They are listed while an ACME order is pending or has failed.",
    ),
  detectedDnsProvider: z
    .string()
    .optional()
    .describe(
      "The type of DNSProvider that fits the name servers of the first domain's zone, if the " +
        "operator recognises them. It is shown while an ACME order is pending or has failed.",
    ),
  validationErrors: z
    .array(validationError)
    .optional()
    .describe("The errors of the last attempt to validate the names, each with a remedy."),
  pendingAlerts,
});

export type ValidationError = z.output<typeof validationError>;
export type KeyType = z.output<typeof keyType>;
export type CertificateStatus = z.output<typeof status>;
export type Certificate = Resource<z.output<typeof spec>, CertificateStatus>;
export type CertificateInput = z.input<typeof spec>;

/** The issued certificate's Secret is `<name>-tls`, or `<name>-issued-tls` if the custom Secret has that name. */
export function issuedSecretName({ metadata, spec }: Certificate): string {
  return `${metadata.name}${spec.customSecret === `${metadata.name}-tls` ? "-issued" : ""}-tls`;
}

export function lastGoodSecretName({ metadata }: Certificate): string {
  return `${metadata.name}-last-good`;
}

export const CERTIFICATES = defineKind({
  kind: "Certificate",
  plural: "certificates",
  shortName: "chcert",
  description:
    "A Certificate provides the TLS certificate for the ProxyHosts whose " +
    "domains it covers. It can be your own certificate, one that the operator " +
    "has issued and renews, or your own with an issued one as its fallback.",
  spec,
  status,
  columns: [
    { name: "State", jsonPath: ".status.state" },
    { name: "Issuer", jsonPath: ".status.issuer" },
    { name: "Expires", jsonPath: ".status.notAfter" },
    conditionColumn("Ready", "Ready", "status"),
    { name: "Domains", jsonPath: ".spec.domains", wide: true },
  ],
  secrets: (certificate) => [
    issuedSecretName(certificate),
    ...(certificate.spec.customSecret ? [certificate.spec.customSecret, lastGoodSecretName(certificate)] : []),
  ],
});
