import { z } from "zod";
import { parsePrefix } from "../address.ts";
import { canonicalDomain } from "../domain.ts";
import { DEFAULT_ENTRY_POINT, entryPointNames } from "../entry-point.ts";
import { address, domain } from "../fields.ts";
import { explainIssues } from "../rules.ts";
import { MODULES } from "../security-policy.ts";
import { certificateSettings } from "./certificates.ts";
import { crowdsecSettings } from "./crowdsec.ts";
import { entryPointPorts, entryPointSettings } from "./entry-points.ts";
import { oidcSettings } from "./oidc.ts";

const network = address.transform((typed) => parsePrefix(typed) ?? typed);

/** What the chart's ConfigMap holds. */
const schema = z.object({
  name: z.string(),
  logLevel: z.enum(["debug", "info", "warn", "error"]).default("info"),
  clusterDomain: z.string().default("cluster.local"),
  /** The watched namespaces, including the operator's own. An empty list means all namespaces. */
  watchNamespaces: z.array(z.string()).default([]),
  proxy: entryPointPorts.extend({ selector: z.string().min(1) }),
  entryPoints: entryPointSettings.default([]),
  discovery: z
    .object({
      ingress: z.boolean().default(false),
      services: z.boolean().default(false),
      ingressClass: z.string().default("charon"),
    })
    .prefault({}),
  certificates: certificateSettings.prefault({}),
  outbound: z.object({ deny: z.array(network).default([]) }).prefault({}),
  monitors: z.object({ viaProxyService: z.boolean().default(false) }).prefault({}),
  security: z
    .object({
      enabled: z.boolean().default(true),
      modules: z.partialRecord(z.enum(MODULES), z.boolean()).default({}),
      policyNamespaces: z.array(z.string()).default([]),
    })
    .prefault({}),
  crowdsec: crowdsecSettings.prefault({}),
  breakGlass: z
    .object({ tokenSecret: z.string().default(""), managementCIDRs: z.array(network).default([]) })
    .prefault({}),
  portal: z
    .object({
      domain: z.union([z.literal(""), domain.transform((typed) => canonicalDomain(typed) ?? typed)]).default(""),
      /** Extra fields for the spec of the portal's ProxyHost. */
      host: z.looseObject({ entryPoints: entryPointNames }).default({}),
      oidc: oidcSettings.prefault({}),
      smtpSecret: z.string().default(""),
    })
    .prefault({}),
  leaseSeconds: z.int().min(4).default(15),
  missingReferenceSeconds: z.int().min(1).default(180),
  /** The name of the release's ClusterRole. If the chart sets none, the operator may not look for other releases. */
  clusterRole: z.string().optional(),
  shutdownDelaySeconds: z.number().min(0).default(0),
  trustedRoots: z.string().default(""),
});

export type OperatorConfig = z.output<typeof schema>;

/** The entry point of each IngressClass that the release serves. */
export function ingressClassesOf({ discovery, entryPoints }: OperatorConfig): Map<string, string> {
  const others = entryPoints.flatMap(({ name, ingressClasses }) => ingressClasses.map((one) => [one, name] as const));
  return new Map([[discovery.ingressClass, DEFAULT_ENTRY_POINT], ...others]);
}

export function parseOperatorConfig(json: unknown, source: string): OperatorConfig {
  const { data, error } = schema.safeParse(json);
  if (error) throw new Error(`${source}: ${explainIssues(error, "config")}`);
  return data;
}
