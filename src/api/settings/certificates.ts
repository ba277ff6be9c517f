import { z } from "zod";
import { duration } from "../fields.ts";

const allowance = z.object({ count: z.int().min(1), per: duration });

const issuer = z.object({
  directory: z.url({ protocol: /^https$/ }),
  email: z.string().default(""),
  caBundle: z.string().default(""),
  profile: z.string().default(""),
  staging: z.boolean().default(false),
  externalAccount: z.object({ secret: z.string().optional() }).optional(),
  limits: z
    .object({ orders: allowance.default({ count: 250, per: "3h" }), certificatesPerDomain: allowance.optional() })
    .prefault({}),
});

export const certificateSettings = z.object({
  defaultIssuer: z.string().default("internal"),
  issuers: z.record(z.string(), issuer).default({}),
  dns01: z.object({ resolvers: z.array(z.string()).default([]), nameServerPort: z.int().default(53) }).prefault({}),
});

export type Allowance = z.output<typeof allowance>;
export type Issuer = z.output<typeof issuer> & { name: string };
export type CertificateSettings = z.output<typeof certificateSettings>;

export function acmeIssuer({ issuers }: CertificateSettings, name: string): Issuer | undefined {
  const found = Object.hasOwn(issuers, name) ? issuers[name] : undefined;
  return found && { ...found, name };
}
