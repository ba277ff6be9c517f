import { z } from "zod";
import { ENTRY_POINT_NAME, MAX_ENTRY_POINT_NAME, MAX_ENTRY_POINTS } from "../src/api/entry-point.ts";
import { domain, duration } from "../src/api/fields.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { MODULES } from "../src/api/security-policy.ts";
import {
  NAME_SERVER,
  OPERATOR_RANGE,
  PROXY_RANGE,
  patternsOf,
  RESOLVER,
  TRUSTED_PROXY,
  when,
} from "./chart-patterns.ts";

const text = z.string();
const texts = z.array(text);
const flag = z.boolean();
const count = z.int().min(0);
const port = z.int().min(1).max(65_535);
const labels = z.record(text, text);
/** A Kubernetes type, which the API server checks. */
const passed = z.record(text, z.unknown());
const optionalPorts = z.object({ http: count.max(65_535), https: count.max(65_535) });
const allowance = z.object({ count: count.min(1), per: duration }).meta({ allOf: [{ required: ["count", "per"] }] });
const ranges = z.array(text.meta(OPERATOR_RANGE));

/** Some text that may be empty, and is otherwise a URL with one of these schemes. */
function optionalUrl(scheme: string): z.ZodString {
  return text.meta({ allOf: [{ pattern: `^$|^\\s*${scheme}://[^\\s/?#]+([/?#].*)?\\s*$` }] });
}

/** Once `field` is filled in, so must the `others` be. */
function needs(field: string, ...others: string[]): Record<string, object> {
  const filled = (names: string[]): object => ({
    required: names,
    properties: Object.fromEntries(names.map((name) => [name, { minLength: 1 }])),
  });
  return { allOf: [when(filled([field]), filled(others))] };
}

const issuer = z.object({
  directory: optionalUrl("https"),
  email: text,
  caBundle: text,
  profile: text,
  staging: flag,
  externalAccount: z.object({ secret: text }),
  limits: z.object({ orders: allowance, certificatesPerDomain: allowance }),
});

const component = z.object({
  replicas: count,
  logLevel: z.enum(["debug", "info", "warn", "error"]),
  shutdownDelaySeconds: z.number().min(0),
  resources: z.object({ requests: passed, limits: passed, claims: z.array(passed) }),
  podAnnotations: labels,
  podLabels: labels,
  podSecurityContext: passed,
  securityContext: passed,
  env: z.array(z.looseObject({ name: text.min(1), value: text }).meta({ allOf: [{ required: ["name"] }] })),
  envFrom: z.array(passed),
  volumeMounts: z.array(passed),
  volumes: z.array(passed),
  nodeSelector: labels,
  tolerations: z.array(passed),
  affinity: passed,
  priorityClassName: text,
  topologySpreadConstraints: z.array(passed),
  podDisruptionBudget: z.object({ enabled: flag, maxUnavailable: z.union([count, text]) }),
});

const service = z.object({
  type: z.enum(["LoadBalancer", "NodePort", "ClusterIP"]),
  externalTrafficPolicy: z.enum(["Local", "Cluster"]),
  clusterIP: text,
  annotations: labels,
  ports: z.object({ http: port, https: port }),
  nodePorts: optionalPorts,
  loadBalancerClass: text,
  loadBalancerIP: text,
  loadBalancerSourceRanges: texts,
  ipFamilyPolicy: z.enum(["", "SingleStack", "PreferDualStack", "RequireDualStack"]),
  ipFamilies: z.array(z.enum(["IPv4", "IPv6"])),
});

const http3 = z.literal(["auto", true, false]);

const entryPoint = z.object({
  service,
  http3,
  publicPorts: optionalPorts,
  ingressClasses: z.array(text.max(253).meta({ allOf: [{ pattern: "^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$" }] })),
  from: z.array(passed),
});

const entryPoints = z.record(text, entryPoint.nullable()).meta({
  allOf: [
    {
      maxProperties: MAX_ENTRY_POINTS,
      propertyNames: { pattern: ENTRY_POINT_NAME.source, maxLength: MAX_ENTRY_POINT_NAME },
    },
  ],
});

const proxy = component.extend({
  accessLog: flag,
  kind: z.enum(["Deployment", "DaemonSet"]),
  http3,
  trustedProxies: z.array(text.meta(TRUSTED_PROXY)),
  clientAddressHeader: text.meta({ allOf: [{ pattern: "^$|^[A-Za-z0-9][-A-Za-z0-9]*$" }] }),
  allowUnderscoreHeaders: flag,
  tracing: z.object({ endpoint: optionalUrl("https?"), sampleRatio: z.number().min(0).max(1) }),
  proxyProtocol: z.object({ enabled: flag, allow: texts }).meta({
    allOf: [when({ properties: { enabled: { const: true } } }, { properties: { allow: { items: PROXY_RANGE } } })],
  }),
  gracePeriodSeconds: count,
  autoscaling: z.object({
    enabled: flag,
    minReplicas: count.min(1),
    maxReplicas: count.min(1),
    targetCPUUtilizationPercentage: count.min(1),
    behavior: passed,
  }),
  hostPorts: optionalPorts,
  publicPorts: optionalPorts,
  service,
});

const values = z.object({
  global: passed,
  fullnameOverride: text,
  image: z.object({
    repository: text,
    tag: z.union([text, z.number()]),
    digest: text.meta({ allOf: [{ pattern: "^$|^sha(256:[0-9a-f]{64}|512:[0-9a-f]{128})$" }] }),
    pullPolicy: z.enum(["Always", "IfNotPresent", "Never"]),
    pullSecrets: z.array(z.object({ name: text })),
  }),
  crds: z.object({ enabled: flag }),
  rbac: z.object({ aggregate: flag }),
  clusterDomain: text,
  watchNamespaces: z.array(text.min(1)),
  discovery: z.object({ ingress: flag, services: flag, ingressClass: text.min(1) }),
  entryPoints,
  dns: z.object({ servers: z.array(text.meta(NAME_SERVER)) }),
  trustedRoots: text,
  outbound: z.object({ deny: ranges }),
  monitors: z.object({ viaProxyService: flag }),
  networkPolicy: z.object({ enabled: flag, metricsFrom: z.array(passed), operatorFrom: z.array(passed) }),
  serviceMonitor: z.object({ enabled: flag, labels, interval: text }),
  prometheusRule: z.object({ enabled: flag, labels }),
  grafanaDashboard: z.object({ enabled: flag, labels }),
  acme: z.object({
    email: text,
    dns01: z.object({ resolvers: z.array(text.meta(RESOLVER)), nameServerPort: port, scriptsVolume: passed }),
  }),
  defaultIssuer: text,
  issuers: z.record(text, issuer.nullable()),
  security: z.object({
    enabled: flag,
    modules: z.object(Object.fromEntries(MODULES.map((module) => [module, flag]))),
    policyNamespaces: texts,
    countryDatabase: z.object({ volume: passed, file: text }),
  }),
  crowdsec: z
    .object({ url: optionalUrl("https?"), keySecret: text, interval: duration })
    .meta(needs("url", "keySecret")),
  breakGlass: z.object({ tokenSecret: text, managementCIDRs: ranges }),
  portal: z.object({
    domain: z.union([z.literal(""), domain]),
    host: PROXY_HOSTS.spec,
    oidc: z
      .object({ name: text.min(1), issuer: optionalUrl("https"), clientId: text, secret: text })
      .meta(needs("issuer", "clientId", "secret")),
    smtpSecret: text,
  }),
  operator: component.extend({ leaseSeconds: z.int().min(4), missingReferenceSeconds: count.min(1) }),
  proxy: proxy.meta({
    allOf: [
      when(
        { required: ["clientAddressHeader"], properties: { clientAddressHeader: { minLength: 1 } } },
        { required: ["trustedProxies"], properties: { trustedProxies: { minItems: 1 } } },
      ),
    ],
  }),
});

/** The chart's values.schema.json. Nearly every field is optional, and every object with named fields refuses others. */
export function valuesSchema(): object {
  return z.toJSONSchema(values, {
    target: "draft-7",
    io: "input",
    unrepresentable: "any",
    override({ jsonSchema }): void {
      if (jsonSchema.properties) jsonSchema.additionalProperties ??= false;
      // Helm's patterns and formats are Go's. Those that zod writes are JavaScript's; those in CEL rules are Go's too.
      const patterns = patternsOf(jsonSchema["x-kubernetes-validations"]);
      if (patterns.length > 0) jsonSchema.allOf = patterns;
      for (const keyword of ["required", "pattern", "format", "x-kubernetes-validations"]) delete jsonSchema[keyword];
    },
  });
}
