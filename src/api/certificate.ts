import { z } from "zod";
import { pendingAlerts } from "./alert.ts";
import { domains, optionalDuration, optionalName, optionalReference, sharedWith, timestamp } from "./fields.ts";
import { conditionColumn, defineKind, type Resource } from "./kind.ts";
import { keyOf } from "./object.ts";
import { withRules } from "./rules.ts";
import { commonStatus } from "./status.ts";

const keyType = z.enum(["ECDSA256", "ECDSA384", "RSA2048", "RSA4096"]);

const spec = withRules(
  z.strictObject({
    domains: domains.describe("The names to cover. Hosts are matched by these, not by reference."),
    customSecret: optionalName.describe("A kubernetes.io/tls Secret of your own, served first while it is good."),
    issuer: optionalName.describe("internal, none, or an issuer from the chart. By default the chart's default."),
    dnsProvider: optionalReference.describe("Answer DNS-01 challenges through this DNSProvider; otherwise HTTP-01."),
    keyType: keyType.default("ECDSA256").describe("The key of an issued certificate."),
    renewBefore: optionalDuration.describe("Renew this long before expiry, but not before half of the lifetime."),
    sharedWith,
  }),
  {
    cel: "!has(self.issuer) || self.issuer != 'none' || (has(self.customSecret) && self.customSecret != '')",
    holds: ({ issuer, customSecret }) => issuer !== "none" || customSecret !== "",
    message: "issuer: none needs a customSecret",
  },
);

const validationError = z.object({
  domain: z.string().optional(),
  checkedBy: z.enum(["CA", "Operator"]),
  reason: z.string(),
  message: z.string(),
  remedy: z.string(),
});

const retry = z.object({
  failures: z.int(),
  at: timestamp,
  fault: z.object({ reason: z.string(), message: z.string(), stalled: z.boolean() }),
  /** Digests of what was asked for, and of all that went into the attempt. */
  request: z.string(),
  inputs: z.string(),
});

const record = z.object({ type: z.string(), name: z.string() });

const status = commonStatus.extend({
  state: z.enum(["Pending", "Valid", "Expiring", "Expired", "Untrusted"]).optional().describe("Of what is served."),
  source: z.enum(["Custom", "Issued"]).optional().describe("Which certificate is served."),
  issuer: z.string().optional().describe("Who signed the served certificate."),
  serial: z.string().optional().describe("Its serial number, in hexadecimal."),
  notAfter: timestamp.optional().describe("When it expires."),
  secretName: z.string().optional().describe("The Secret that holds the issued certificate."),
  issued: z
    .object({ issuer: z.string(), names: z.array(z.string()) })
    .optional()
    .describe("The names that the issuer has issued before. They are renewed even if another namespace serves them."),
  renewAt: timestamp.optional().describe("When the issued certificate will be renewed."),
  renewalWindow: z
    .object({ serial: z.string(), start: timestamp, end: timestamp })
    .optional()
    .describe("When the CA suggests renewing it."),
  lastOrderAt: timestamp.optional().describe("When the last order was placed."),
  retry: retry.optional().describe("After a failure: how many there were, why, and when the next try is."),
  rateLimitedUntil: timestamp.optional().describe("The CA or DNS provider has asked not to be tried before this."),
  dnsRequirements: z
    .array(record.extend({ value: z.string() }))
    .optional()
    .describe("While pending: the DNS records needed."),
  observedRecords: z
    .array(record.extend({ values: z.array(z.string()) }))
    .optional()
    .describe("While pending: those that DNS has."),
  detectedDnsProvider: z
    .string()
    .optional()
    .describe("While pending: the DNSProvider type that the NS records point to."),
  validationErrors: z.array(validationError).optional().describe("What failed, by whose check, and the remedy."),
  pendingAlerts,
});

export type ValidationError = z.output<typeof validationError>;
export type KeyType = z.output<typeof keyType>;
export type CertificateStatus = z.output<typeof status>;
export type Certificate = Resource<z.output<typeof spec>, CertificateStatus>;
export type CertificateInput = z.input<typeof spec>;

/** `<name>-tls`, unless the user's own Secret has that name. */
export function issuedSecretName({ metadata, spec }: Certificate): string {
  return `${metadata.name}${spec.customSecret === `${metadata.name}-tls` ? "-issued" : ""}-tls`;
}

export function issuedSecretKey(certificate: Certificate): string {
  return keyOf({ namespace: certificate.metadata.namespace, name: issuedSecretName(certificate) });
}

export function lastGoodSecretName({ metadata }: Certificate): string {
  return `${metadata.name}-last-good`;
}

export const CERTIFICATES = defineKind({
  kind: "Certificate",
  plural: "certificates",
  shortName: "chcert",
  description: "A TLS certificate for every host whose domains it covers: your own, an issued one, or both.",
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
