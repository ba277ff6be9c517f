import { z } from "zod";

export const oidcSettings = z
  .object({
    name: z.string().min(1).default("SSO"),
    issuer: z.union([z.literal(""), z.url({ protocol: /^https$/ })], "must be an https URL").default(""),
    clientId: z.string().default(""),
    secret: z.string().default(""),
  })
  .refine(({ issuer, clientId, secret }) => !issuer || (clientId && secret), "issuer needs clientId and secret");
