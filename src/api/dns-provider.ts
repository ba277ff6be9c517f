import { z } from "zod";
import { domain, duration, objectName, optionalName, sharedWith } from "./fields.ts";
import { conditionColumn, defineKind, type Resource } from "./kind.ts";
import { commonStatus } from "./status.ts";

const type = z.enum([
  "Cloudflare",
  "Route53",
  "DigitalOcean",
  "GoogleCloudDNS",
  "Azure",
  "Namecheap",
  "GoDaddy",
  "Hetzner",
  "Vultr",
  "DNSimple",
  "PowerDNS",
  "RFC2136",
  "Webhook",
  "Script",
  "Manual",
]);

const zone = z.strictObject({
  match: domain.describe(
    "The names that use this entry's credentials. example.com matches that name, and the names " +
      "in the DNS zone of that name. *.example.com matches example.com and every name under it.",
  ),
  credentialsSecret: objectName.describe(
    "The name of a Secret in this namespace that holds the credentials for the names that match.",
  ),
});

const spec = z.strictObject({
  type: type.describe(
    "The DNS service that hosts the zones, or the method by which records are published. " +
      'The command "charon dns-providers" lists the Secret keys and options of each type.',
  ),
  credentialsSecret: optionalName.describe(
    "The name of a Secret in this namespace that holds the credentials for every name that no entry of " +
      "zones matches. It can be left out if zones covers all names, or if the type needs no credentials.",
  ),
  zones: z
    .array(zone)
    .max(100)
    .default([])
    .describe(
      "Gives some names or zones credentials of their own. An entry for the exact name wins, then the " +
        "longest wildcard, then an entry for the name's zone. If none matches, spec.credentialsSecret is used.",
    ),
  options: z
    .record(z.string(), z.string().max(2048))
    .default({})
    .describe(
      "The settings of the chosen type that are not secret, by name. The command " +
        '"charon dns-providers TYPE" lists them, and says which are required.',
    ),
  propagationTimeout: duration
    .default("120s")
    .describe(
      "How long the operator waits for a TXT record to reach the zone's name servers, such as 5m. " +
        "After that it asks the CA to validate anyway. The type Manual ignores this and waits for a day.",
    ),
  sharedWith,
});

export type DnsProviderTypeName = z.output<typeof type>;
export type DNSProvider = Resource<z.output<typeof spec>>;
export type DNSProviderInput = z.input<typeof spec>;

export const DNS_PROVIDERS = defineKind({
  kind: "DNSProvider",
  plural: "dnsproviders",
  shortName: "chdns",
  description:
    "A DNSProvider publishes the TXT records of ACME DNS-01 challenges. " +
    "Certificates need one for wildcards, and for hosts that the CA cannot reach.",
  spec,
  status: commonStatus,
  columns: [
    { name: "Type", jsonPath: ".spec.type" },
    conditionColumn("Ready", "Ready", "status"),
    conditionColumn("Reason", "Ready", "reason"),
  ],
  secrets: ({ spec }) => [spec, ...spec.zones].flatMap(({ credentialsSecret }) => credentialsSecret || []),
});
