import { z } from "zod";
import { domains, headerEdits, intOrString, optionalName, optionalReference, reference, timestamp } from "./fields.ts";
import { conditionColumn, defineKind, type Resource } from "./kind.ts";
import { atMostOne, avoids, celMatches, matches, text, withRules } from "./rules.ts";
import { commonStatus } from "./status.ts";
import { redirect, upstream } from "./upstream.ts";

const accessLists = z.array(reference).max(20);

const location = withRules(
  z.strictObject({
    path: text(
      512,
      matches(/^\/[^?#*;\\\n\r\t]*$/, "must be a path prefix such as /api, without wildcard or query"),
      avoids(/(\/|%2[Ff])(\.|%2[Ee]){1,2}(\/|%2[Ff]|$)/, "must not contain . or .. segments"),
      avoids(/%(3[Bb]|5[Cc])/, "must not contain a semicolon or backslash, even encoded"),
    ).describe("A prefix of whole segments, in any letter case. The longest wins."),
    match: z
      .enum(["Prefix", "Exact"])
      .default("Prefix")
      .describe("Exact matches the path alone, where a final slash counts, and goes before any Prefix."),
    caseSensitive: z.boolean().default(false).describe("Match the path only in this letter case."),
    upstream: upstream.optional().describe("Like the host's upstream, which is the default."),
    redirect: redirect.optional().describe("Like the host's redirect."),
    stripPrefix: z.boolean().default(false).describe("Remove the prefix before the request goes on."),
    replacePrefix: text(512, matches(/^\/[^\s?#{}\\]*$/, "must be a path such as /v2, without query"))
      .optional()
      .describe("What the prefix becomes, such as /v2. It implies stripPrefix."),
    accessLists: accessLists.optional().describe("Replaces the host's lists here; [] admits everyone."),
    login: z.boolean().optional().describe("Replaces the host's login here."),
    securityPolicy: optionalReference.unwrap().optional().describe("Replaces the host's policy here."),
  }),
  atMostOne("upstream", "redirect"),
);

const QUANTITY = /^([0-9]{1,12}|[0-9]{1,6}(\.[0-9]+)?(k|[MGT]|[KMGT]i))?$/;

const bodySize = withRules(intOrString, {
  cel: `type(self) == int ? self >= 0 && self <= ${Number.MAX_SAFE_INTEGER} : ${celMatches("self", QUANTITY)}`,
  holds: (value) => (typeof value === "number" ? value >= 0 : QUANTITY.test(value)),
  message: "must be a size such as 512Ki, 100Mi or 1Gi",
});

const tls = z.strictObject({
  enabled: z.boolean().default(true).describe("Serve HTTPS."),
  force: z.boolean().default(true).describe("Redirect HTTP to HTTPS."),
  http2: z.boolean().default(true).describe("Offer HTTP/2 and HTTP/3."),
  certificate: optionalReference
    .unwrap()
    .optional()
    .describe("The Certificate to serve, as name or namespace/name. By default one is chosen by the host's domains."),
  issuer: optionalName.describe("The issuer of the automatic Certificate."),
  dnsProvider: optionalReference.describe("The DNSProvider of the automatic Certificate."),
  hsts: z
    .strictObject({
      enabled: z.boolean().default(false).describe("Send Strict-Transport-Security for one year."),
      subdomains: z.boolean().default(false).describe("Add includeSubDomains."),
      preload: z.boolean().default(false).describe("Add preload, and make it two years."),
    })
    .prefault({})
    .describe("HTTP Strict Transport Security."),
});

const spec = withRules(
  z.strictObject({
    domains: domains.describe("The names to serve, in any letter case or script. A wildcard stands for one label."),
    enabled: z.boolean().default(true).describe("A disabled host gives up its domains."),
    upstream: upstream.optional().describe("Where requests go."),
    redirect: redirect.optional().describe("Instead of upstream: redirect every request."),
    locations: z.array(location).max(200).default([]).describe("Paths that are handled differently."),
    accessLists: accessLists.default([]).describe("AccessLists, all of which must admit the client."),
    login: z
      .boolean()
      .default(false)
      .describe("Admit only CharonUsers who are signed in and have access to this host."),
    securityPolicy: optionalReference.describe("A SecurityPolicy. It wins over those that select the host."),
    tls: tls.prefault({}).describe("HTTPS towards clients."),
    headers: z
      .strictObject({
        request: headerEdits.prefault({}).describe("Edits on the way to the upstream."),
        response: headerEdits.prefault({}).describe("Edits on the way to the client."),
      })
      .prefault({})
      .describe("Header edits."),
    proxyHeaders: z.boolean().default(true).describe("Send X-Real-IP and X-Forwarded-For, -Proto, -Host and -Port."),
    websockets: z.boolean().default(true).describe("Allow connection upgrades. If false they get 403."),
    compress: z.boolean().default(false).describe("Compress responses with zstd or gzip."),
    maxBodySize: bodySize.default("").describe("Larger request bodies get 413. By default there is no limit."),
    monitor: z.boolean().default(true).describe("Keep an UptimeMonitor for this host, unless one names it."),
  }),
  atMostOne("upstream", "redirect"),
  {
    cel: "has(self.upstream) || has(self.redirect) || (has(self.locations) && size(self.locations) > 0 && self.locations.all(l, has(l.upstream) || has(l.redirect)))",
    holds: ({ upstream, redirect, locations }) =>
      Boolean(upstream ?? redirect) ||
      (locations.length > 0 && locations.every((entry) => entry.upstream ?? entry.redirect)),
    message: "set upstream or redirect, on the host or on each of its locations",
  },
);

const status = commonStatus.extend({
  url: z.string().optional().describe("The public URL of the first domain served, preferring one that is no wildcard."),
  addresses: z
    .array(z.string())
    .optional()
    .describe("Where to point the domains: the proxy's load balancer, or its cluster IP while it has none."),
  domains: z.array(z.string()).optional().describe("The domains that this host holds, in ASCII."),
  policies: z.array(z.string()).optional().describe("The SecurityPolicies in force."),
  breakGlass: z
    .object({
      until: timestamp.describe("When the gates close again."),
      programmed: z.boolean().describe("Every ready proxy has it, even if they refuse one of the host's lists."),
    })
    .optional()
    .describe("The break-glass that suspends this host's gates."),
});

export type ProxyHostSpec = z.output<typeof spec>;
export type ProxyHostStatus = z.output<typeof status>;
export type ProxyHost = Resource<ProxyHostSpec, ProxyHostStatus>;
export type ProxyHostInput = z.input<typeof spec>;

export const PROXY_HOSTS = defineKind({
  kind: "ProxyHost",
  plural: "proxyhosts",
  shortName: "ph",
  description: "Serves domains from a Service or URL, with a certificate and an uptime monitor.",
  spec,
  status,
  columns: [
    { name: "URL", jsonPath: ".status.url" },
    conditionColumn("Ready", "Ready", "status"),
    conditionColumn("Reason", "Ready", "reason"),
  ],
  secrets: ({ spec }) => [spec, ...spec.locations].flatMap((route) => route.upstream?.tls.caSecret || []),
});
