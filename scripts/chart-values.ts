import { z } from "zod";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { MODULES } from "../src/api/security-policy.ts";

const text = z.string();
const texts = z.array(text);
const flag = z.boolean();
const count = z.int().min(0);
const port = z.int().min(1).max(65_535);
const labels = z.record(text, text);
/** A Kubernetes type, which the API server checks. */
const passed = z.record(text, z.unknown());
const optionalPorts = z.object({ http: count.max(65_535), https: count.max(65_535) });
const allowance = z.object({ count: count.min(1), per: text });

const issuer = z.object({
  directory: text,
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
  nodeSelector: labels,
  tolerations: z.array(passed),
  affinity: passed,
  priorityClassName: text,
  topologySpreadConstraints: z.array(passed),
  podDisruptionBudget: z.object({ enabled: flag, maxUnavailable: z.union([count, text]) }),
});

const proxy = component.extend({
  accessLog: flag,
  http3: flag,
  trustedProxies: texts,
  proxyProtocol: z.object({ enabled: flag, allow: texts }),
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
  service: z.object({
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
  }),
});

const values = z.object({
  global: passed,
  fullnameOverride: text,
  image: z.object({
    repository: text,
    tag: z.union([text, z.number()]),
    pullPolicy: z.enum(["Always", "IfNotPresent", "Never"]),
    pullSecrets: z.array(z.object({ name: text })),
  }),
  clusterDomain: text,
  watchNamespaces: z.array(text.min(1)),
  discovery: z.object({ ingress: flag, services: flag, ingressClass: text.min(1) }),
  dns: z.object({ servers: texts }),
  trustedRoots: text,
  outbound: z.object({ deny: texts }),
  monitors: z.object({ viaProxyService: flag }),
  networkPolicy: z.object({ enabled: flag, metricsFrom: z.array(passed), operatorFrom: z.array(passed) }),
  serviceMonitor: z.object({ enabled: flag, labels, interval: text }),
  prometheusRule: z.object({ enabled: flag, labels }),
  grafanaDashboard: z.object({ enabled: flag, labels }),
  acme: z.object({ email: text, dns01: z.object({ resolvers: texts, nameServerPort: port, scriptsVolume: passed }) }),
  defaultIssuer: text,
  issuers: z.record(text, issuer.nullable()),
  security: z.object({
    enabled: flag,
    modules: z.object(Object.fromEntries(MODULES.map((module) => [module, flag]))),
    policyNamespaces: texts,
    countryDatabase: z.object({ volume: passed, file: text }),
  }),
  crowdsec: z.object({ url: text, keySecret: text, interval: text }),
  breakGlass: z.object({ tokenSecret: text, managementCIDRs: texts }),
  portal: z.object({
    domain: text,
    host: PROXY_HOSTS.spec,
    oidc: z.object({ name: text, issuer: text, clientId: text, secret: text }),
    smtpSecret: text,
  }),
  operator: component.extend({ leaseSeconds: z.int().min(4) }),
  proxy,
});

/** The chart's values.schema.json. Every field is optional, and every object with named fields refuses others. */
export function valuesSchema(): object {
  return z.toJSONSchema(values, {
    target: "draft-7",
    io: "input",
    unrepresentable: "any",
    override({ jsonSchema }): void {
      if (jsonSchema.properties) jsonSchema.additionalProperties ??= false;
      // Helm's patterns and formats are Go's, so those of a host's spec are left to the API server.
      for (const keyword of ["required", "pattern", "format"]) delete jsonSchema[keyword];
    },
  });
}
