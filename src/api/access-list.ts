import { z } from "zod";
import { country } from "./country.ts";
import { address, objectName, sharedWith } from "./fields.ts";
import { conditionColumn, defineKind, type Resource } from "./kind.ts";
import { commonStatus } from "./status.ts";

const clients = z.strictObject({
  addresses: z
    .array(address)
    .max(10_000)
    .default([])
    .describe(
      "The clients with these IP addresses, or in these CIDR " +
        "ranges, match. Examples are 192.0.2.1 and 2001:db8::/32.",
    ),
  countries: z
    .array(country)
    .max(250)
    .default([])
    .describe(
      "The clients in these countries match. Each entry is a two-letter ISO 3166-1 code such as DE, or " +
        "EU for the member states of the European Union. A client whose country is unknown does not match.",
    ),
  localNetworks: z
    .boolean()
    .default(false)
    .describe("If true, the clients in the private, loopback and link-local address ranges match."),
});

const spec = z.strictObject({
  deny: clients
    .optional()
    .describe(
      "The clients that match any field of deny are refused with 403, even if allow matches them " +
        "too. If it is left out, the list refuses only the clients that allow does not admit.",
    ),
  allow: clients
    .optional()
    .describe(
      "Only the clients that match some field of allow are admitted, and the others get 403, so " +
        "{} admits nobody. If it is left out, every address that deny does not match is admitted.",
    ),
  basicAuth: z
    .strictObject({
      secret: objectName.describe(
        "The name of a Secret in this namespace that has an htpasswd file under the key auth.",
      ),
      satisfy: z
        .enum(["All", "Any"])
        .default("All")
        .describe(
          "With All, a client must pass allow and give a password. With Any, a client that allow matches " +
            "needs no password, and any other client may enter with one. In both cases deny still refuses.",
        ),
    })
    .optional()
    .describe(
      "Asks clients for a user name and password by HTTP Basic authentication, and " +
        "answers 401 to a wrong one. If it is left out, the list asks for no password.",
    ),
  sharedWith,
});

const status = commonStatus.extend({
  usedBy: z
    .int()
    .optional()
    .describe(
      "The number of ProxyHosts and SecurityPolicies that name this list. While any does, a deletion of the list waits.",
    ),
});

export type AccessListStatus = z.output<typeof status>;
export type AccessList = Resource<z.output<typeof spec>, AccessListStatus>;
export type AccessListInput = z.input<typeof spec>;

export const ARGO_TRACKING_ID = "argocd.argoproj.io/tracking-id";
export const ARGO_SYNC_OPTIONS = "argocd.argoproj.io/sync-options";

export const ACCESS_LISTS = defineKind({
  kind: "AccessList",
  plural: "accesslists",
  shortName: "acl",
  description:
    "An AccessList admits or refuses clients by their IP address, country or password. " +
    "It applies to the ProxyHosts, locations and SecurityPolicies that name it in accessLists.",
  spec,
  status,
  foreignAnnotations: [ARGO_TRACKING_ID, ARGO_SYNC_OPTIONS],
  columns: [
    { name: "Hosts", jsonPath: ".status.usedBy", type: "integer" },
    conditionColumn("Ready", "Ready", "status"),
  ],
  secrets: ({ spec }) => (spec.basicAuth ? [spec.basicAuth.secret] : []),
});
