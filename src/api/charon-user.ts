import { z } from "zod";
import { optionalName, timestamp } from "./fields.ts";
import { conditionColumn, defineKind, type Resource } from "./kind.ts";
import { avoids, matches, text } from "./rules.ts";
import { commonStatus } from "./status.ts";

const role = z.enum(["Admin", "User", "Passthrough"]);

// biome-ignore lint/suspicious/noControlCharactersInRegex: these would break the header that the name goes into
const oneLine = avoids(/[\x00-\x1f\x7f]/, "must be one line of text");

const spec = z.strictObject({
  email: text(
    254,
    matches(/^[!#-'*+\--9=?A-Z^-~]+@[-.0-9A-Za-z]+$/, "must be a mail address such as ada@example.com"),
  ).describe(
    "The email address that the user signs in with, which upstreams get as " +
      "X-Forwarded-User. It must be unique among CharonUsers, ignoring letter case.",
  ),
  displayName: text(128, oneLine)
    .default("")
    .describe(
      "The user's name, which the portal shows and upstreams get as " +
        "X-Forwarded-Name. If it is left out, the email address is used.",
    ),
  role: role
    .default("User")
    .describe(
      "An Admin may enter every host and sees everything on the dashboard. A User " +
        "may enter the hosts that access allows, and sees those on the dashboard. A " +
        "Passthrough user may enter those hosts, but has no dashboard and no API keys.",
    ),
  groups: z
    .array(text(128, oneLine, matches(/^[^,]+$/, "must not be empty or have a comma")))
    .max(50)
    .default([])
    .describe(
      "The user's groups, which upstreams get as X-Forwarded-Groups, " +
        "separated by commas. If it is left out, the user is in no group.",
    ),
  access: z
    .strictObject({
      default: z
        .enum(["Allow", "Deny"])
        .default("Deny")
        .describe("Whether the user may enter the ProxyHosts that except does not list."),
      except: z
        .array(text(317, matches(/^[-a-z0-9]+\/(\*|[-a-z0-9.]+)$/, "must be namespace/name or namespace/*")))
        .max(1_000)
        .default([])
        .describe(
          "The ProxyHosts that get the opposite of default: they are allowed if default is Deny, and denied " +
            "if it is Allow. Each entry is namespace/name, or namespace/* for all hosts of a namespace.",
        ),
    })
    .prefault({})
    .describe(
      "Decides which of the ProxyHosts that require sign-in the user may enter. If it " +
        "is left out, the user may enter none. An Admin may enter all, whatever it says.",
    ),
  passwordSecret: optionalName.describe(
    "The name of a Secret in the operator's namespace that has the user's password " +
      "under the key password, or its argon2id or bcrypt hash under passwordHash. If it " +
      "is left out, the user chooses a password by invitation, or signs in through OIDC.",
  ),
  enabled: z
    .boolean()
    .default(true)
    .describe("If false, the user cannot sign in or use API keys, and existing sessions end."),
});

const status = commonStatus.extend({
  lockedUntil: timestamp
    .optional()
    .describe(
      "The time until which the user cannot sign in with a password. Five failed attempts " +
        "lock an account for 15 minutes. It is absent while the account is not locked.",
    ),
  lastAdmin: z
    .boolean()
    .optional()
    .describe(
      "If true, this is the only enabled Admin, and the chart's admission " +
        "policy refuses to demote or disable it. It is absent otherwise.",
    ),
  standing: z
    .object({
      role: role.describe("The value of spec.role that the operator last saw."),
      enabled: z.boolean().describe("The value of spec.enabled that the operator last saw."),
      sinceGeneration: z
        .int()
        .describe(
          "The metadata.generation in which spec.role or spec.enabled last changed, or 0 if " +
            "neither has. Sessions that began in an earlier generation are no longer valid.",
        ),
    })
    .optional()
    .describe(
      "Records the last change of spec.role or spec.enabled, so that " +
        "the sessions which it ended stay ended if the change is undone.",
    ),
});

export type Role = z.output<typeof role>;
export type UserStatus = z.output<typeof status>;
export type CharonUser = Resource<z.output<typeof spec>, UserStatus>;
export type CharonUserInput = z.input<typeof spec>;

/** The operator's own Secret for what a user changes: password, TOTP, API keys. */
export function accountSecretName({ metadata }: Pick<CharonUser, "metadata">): string {
  return `charon-user-${metadata.name}`;
}

export function mayEnter({ spec }: CharonUser, hostKey: string): boolean {
  const isListed = spec.access.except.some(
    (entry) => entry === hostKey || (entry.endsWith("/*") && hostKey.startsWith(entry.slice(0, -1))),
  );
  return spec.role === "Admin" || isListed !== (spec.access.default === "Allow");
}

export const CHARON_USERS = {
  ...defineKind({
    kind: "CharonUser",
    plural: "charonusers",
    shortName: "chuser",
    description: "A CharonUser is a person who can sign in to the portal, and to the ProxyHosts that require sign-in.",
    spec,
    status,
    columns: [
      { name: "Email", jsonPath: ".spec.email" },
      { name: "Role", jsonPath: ".spec.role" },
      conditionColumn("Ready", "Ready", "status"),
      conditionColumn("Reason", "Ready", "reason"),
    ],
    secrets: (user) => [accountSecretName(user), user.spec.passwordSecret].filter(Boolean),
  }),
  namespaced: false,
};
