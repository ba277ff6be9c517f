import { z } from "zod";
import { objectName } from "./fields.ts";
import type { Rule } from "./rules.ts";

export const clientAuth = z.strictObject({
  caSecret: objectName.describe(
    "The name of a Secret in this namespace whose key ca.crt holds the " +
      "CA certificates that a client's certificate is verified against.",
  ),
  mode: z
    .enum(["Required", "Optional"])
    .optional()
    .describe(
      "Required refuses a client that has no certificate, and Optional admits it. Both " +
        "refuse a certificate that fails verification. If it is left out, it is Required.",
    ),
});

export type ClientAuth = z.output<typeof clientAuth>;

export const CLIENT_AUTH_NEEDS_TLS: Rule<{ enabled: boolean; clientAuth?: ClientAuth }> = {
  cel: "!has(self.clientAuth) || !has(self.enabled) || self.enabled",
  holds: (tls) => tls.clientAuth === undefined || tls.enabled,
  message: "client certificates need HTTPS; remove clientAuth, or set enabled: true",
};
