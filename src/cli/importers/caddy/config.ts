import { z } from "zod";

const strings = z.array(z.string());

export const matcherSets = z.array(z.record(z.string(), z.unknown()));

export const routes = z
  .array(
    z.object({
      match: matcherSets.default([]),
      handle: z.array(z.looseObject({ handler: z.string() })).default([]),
      group: z.string().optional(),
      terminal: z.boolean().optional(),
    }),
  )
  .default([]);

const connectionPolicy = z.looseObject({
  match: z.looseObject({ sni: strings.optional() }).default({}),
  certificate_selection: z.object({ any_tag: strings.default([]) }).optional(),
});

const server = z.looseObject({
  listen: strings.default([]),
  routes,
  tls_connection_policies: z.array(connectionPolicy).default([]),
  automatic_https: z
    .object({ disable: z.boolean().optional(), disable_redirects: z.boolean().optional(), skip: strings.default([]) })
    .prefault({}),
});

const policy = z.object({
  subjects: strings.optional(),
  issuers: z
    .array(z.looseObject({ module: z.string(), challenges: z.object({ dns: z.unknown().optional() }).optional() }))
    .default([]),
});

const certificateFiles = z.object({ certificate: z.string(), key: z.string(), tags: strings.default([]) });

export const config = z.object({
  apps: z.looseObject({
    http: z.object({ http_port: z.int().default(80), servers: z.record(z.string(), server) }),
    tls: z
      .object({
        automation: z.object({ policies: z.array(policy).default([]) }).prefault({}),
        certificates: z.looseObject({ load_files: z.array(certificateFiles).default([]) }).prefault({}),
      })
      .prefault({}),
  }),
});

export type Apps = z.output<typeof config>["apps"];
export type Server = z.output<typeof server>;
export type Route = z.output<typeof routes>[number];
export type Handler = Route["handle"][number];
export type CertificateFiles = z.output<typeof certificateFiles>;

/** What cannot be imported of a site. Anything in `lost` disables its ProxyHost; `notes` are only reported. */
export interface Findings {
  lost: Set<string>;
  notes: Set<string>;
}

/** The wildcard that covers a domain: `*.example.com` for `a.example.com`. */
export function wildcardOver(domain: string): string {
  return domain.replace(/^[^.]*/, "*");
}
