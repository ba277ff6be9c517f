import { z } from "zod";
import { CLIENT_AUTH_NEEDS_TLS, clientAuth } from "./client-auth.ts";
import { entryPointNames } from "./entry-point.ts";
import { bodySize, headerEdits, hostDomains, optionalName, optionalReference, timestamp } from "./fields.ts";
import { conditionColumn, defineKind, type Resource } from "./kind.ts";
import { accessLists, hasTarget, location, TARGETS } from "./location.ts";
import { errorPages, MAINTENANCE, maintenance } from "./pages.ts";
import { respond } from "./respond.ts";
import { atMostOne, withRules } from "./rules.ts";
import { commonStatus } from "./status.ts";
import { redirect, upstream, upstreamSecrets, upstreams } from "./upstream.ts";

const tls = z.strictObject({
  enabled: z
    .boolean()
    .default(true)
    .describe(
      "If true, the host is served over HTTPS. If false, it is served only over HTTP, and gets no certificate.",
    ),
  force: z
    .boolean()
    .default(true)
    .describe(
      "If true, HTTP requests are redirected to HTTPS with 308. If false, " +
        "both are served. It has no effect while tls.enabled is false.",
    ),
  http2: z
    .boolean()
    .default(true)
    .describe(
      "If true, HTTPS clients are offered HTTP/2, and HTTP/3 where " +
        "the install has it. If false, they get only HTTP/1.1.",
    ),
  certificate: optionalReference
    .unwrap()
    .optional()
    .describe(
      "The Certificate to serve, as name or namespace/name. It must cover every domain of the host. " +
        "If it is left out, a Certificate is chosen by the host's domains, or else one is made.",
    ),
  issuer: optionalName.describe(
    "The issuer of the Certificate that the operator makes for the domains that none of yours covers: " +
      "internal, or an ACME issuer in the chart's values. If it is left out, the chart's default issuer is used.",
  ),
  dnsProvider: optionalReference.describe(
    "The DNSProvider, as name or namespace/name, that answers DNS-01 challenges for the " +
      "Certificate that the operator makes for this host. If it is left out, HTTP-01 is used.",
  ),
  clientAuth: clientAuth
    .optional()
    .describe(
      "Asks this host's clients for a certificate in the TLS handshake, and tells the upstream whose " +
        "it is. Plain HTTP then never reaches the upstream. If it is left out, no certificate is asked for.",
    ),
  hsts: z
    .strictObject({
      enabled: z
        .boolean()
        .default(false)
        .describe("If true, HTTPS responses carry Strict-Transport-Security with a max-age of one year."),
      subdomains: z
        .boolean()
        .default(false)
        .describe("If true, the Strict-Transport-Security header has includeSubDomains. It needs hsts.enabled."),
      preload: z
        .boolean()
        .default(false)
        .describe(
          "If true, the Strict-Transport-Security header has preload " +
            "and a max-age of two years. It needs hsts.enabled.",
        ),
    })
    .prefault({})
    .describe(
      "Configures the Strict-Transport-Security header, which makes browsers use only " +
        "HTTPS. If it is left out, the host adds no such header, though a SecurityPolicy may.",
    ),
});

const celHasTarget = (subject: string): string => TARGETS.map((target) => `has(${subject}.${target})`).join(" || ");

const spec = withRules(
  z.strictObject({
    domains: hostDomains.describe(
      "The domain names that this host serves, in any letter case, in Unicode or Punycode. A wildcard such as " +
        "*.example.com stands for exactly one label. A name that another host already serves stays with that host. " +
        'In a trusted namespace, ["*"] makes this the default site, which answers every name that no host has.',
    ),
    entryPoints: entryPointNames.describe(
      "The entry points at which this host is served: default, or names under entryPoints in the chart's values. At " +
        "any other, its names are treated as unknown. If it is left out, the host is served at default alone.",
    ),
    enabled: z
      .boolean()
      .default(true)
      .describe(
        "If false, the host is not served and gives up its domains, which another host may " +
          "then take. A host that Charon wrote for an Ingress is the exception: there, false " +
          "means that a fault has closed the host, which answers 503 and keeps its name.",
      ),
    upstream: upstream
      .optional()
      .describe(
        "The server that requests are forwarded to, unless a location has a target of its own. " +
          "Set one target, such as this, redirect or respond, unless every location has one.",
      ),
    upstreams: upstreams
      .optional()
      .describe(
        "Several servers that share the requests by weight, such as a stable version and a " +
          "canary. Each has the fields of spec.upstream and a weight. Set it instead of upstream.",
      ),
    redirect: redirect
      .optional()
      .describe(
        "Answers requests with a redirect instead of forwarding them, unless a location " +
          "has a target of its own. It cannot be combined with another target.",
      ),
    respond: respond
      .optional()
      .describe(
        "Answers requests with a fixed response instead of forwarding them, unless a location " +
          "has a target of its own. It cannot be combined with another target.",
      ),
    locations: z
      .array(location)
      .max(200)
      .default([])
      .describe(
        "The paths that have their own target, rewriting or protection. An Exact match wins, then the first " +
          "Regex in this list, and then the longest prefix. If it is left out, all paths are handled alike.",
      ),
    accessLists: accessLists
      .default([])
      .describe(
        "The AccessLists that guard this host, each as name or namespace/name. A client must be admitted " +
          "by all of them, and while one is missing everyone is refused. If it is left out, no list applies.",
      ),
    login: z
      .boolean()
      .default(false)
      .describe(
        "If true, only CharonUsers who have signed in and have access to this " +
          "host are admitted. It needs portal.domain in the chart's values.",
      ),
    securityPolicy: optionalReference.describe(
      "The SecurityPolicy for this host, as name or namespace/name. Each section that it sets wins over that " +
        "section of the policies that select the host by label. If it is left out, only those policies apply.",
    ),
    tls: withRules(tls, CLIENT_AUTH_NEEDS_TLS)
      .prefault({})
      .describe(
        "Configures HTTPS between clients and the proxy. If it is left out, the " +
          "host gets a certificate automatically, and HTTP is redirected to HTTPS.",
      ),
    headers: z
      .strictObject({
        request: headerEdits
          .prefault({})
          .describe("The headers to set or remove in each request before it is forwarded to the upstream."),
        response: headerEdits
          .prefault({})
          .describe(
            "The headers to set or remove in each response before it is " +
              "sent to the client. These edits win over a SecurityPolicy's.",
          ),
      })
      .prefault({})
      .describe("Sets or removes request and response headers on every path of this host."),
    proxyHeaders: z
      .boolean()
      .default(true)
      .describe(
        "If true, the upstream gets X-Real-IP, X-Forwarded-For, X-Forwarded-Proto, " +
          "X-Forwarded-Host and X-Forwarded-Port. If false, those headers are removed.",
      ),
    websockets: z
      .boolean()
      .default(true)
      .describe(
        "If true, WebSockets and other connection upgrades are passed to the upstream. " +
          "If false, a WebSocket gets 403, and any other offer to upgrade is ignored.",
      ),
    compress: z
      .boolean()
      .default(false)
      .describe("If true, the upstream's responses are compressed with zstd or gzip for clients that accept it."),
    maxBodySize: bodySize
      .default("")
      .describe(
        "The largest request body that is accepted, in bytes or as a quantity such " +
          "as 100Mi. A larger one gets 413. If it is left out or 0, there is no limit.",
      ),
    errorPages,
    maintenance,
    monitor: z
      .boolean()
      .default(true)
      .describe(
        "If true, the operator makes an UptimeMonitor for this host, with the host's name followed by " +
          "-auto. It makes none if one of your monitors names the host, or if all its domains are wildcards.",
      ),
  }),
  atMostOne(...TARGETS),
  {
    cel: `${celHasTarget("self")} || (has(self.locations) && size(self.locations) > 0 && self.locations.all(l, ${celHasTarget("l")}))`,
    holds: (value) => hasTarget(value) || (value.locations.length > 0 && value.locations.every(hasTarget)),
    message: "set upstream, redirect or respond, on the host or on each of its locations",
  },
);

const status = commonStatus.extend({
  url: z
    .string()
    .optional()
    .describe("The public URL of the first domain that the host serves, preferring one that is not a wildcard."),
  addresses: z
    .array(z.string())
    .optional()
    .describe(
      "The addresses that the domains' DNS records should point to: those " +
        "of each entry point's load balancer, or its cluster IP while it has none.",
    ),
  entryPoints: z
    .array(z.string())
    .optional()
    .describe("The entry points at which the host is served. It is left out if that is default alone."),
  domains: z
    .array(z.string())
    .optional()
    .describe(
      "The domains that this host holds, in lower case and Punycode. A domain of the spec is " +
        "missing here if it is invalid, is not allowed in this namespace, or belongs to another host.",
    ),
  policies: z
    .array(z.string())
    .optional()
    .describe("The SecurityPolicies that apply to this host or to one of its locations, each as namespace/name."),
  breakGlass: z
    .object({
      until: timestamp.describe("The time at which the break-glass ends, and the host's protections apply again."),
      programmed: z
        .boolean()
        .describe(
          "If true, every ready proxy has applied the break-glass. That can " +
            "be so even while the proxies reject one of the host's AccessLists.",
        ),
    })
    .optional()
    .describe(
      "This is present while a break-glass lifts this host's access lists, rate " +
        "limits, exploit blocking, WAF and CrowdSec bans. Sign-in is never lifted.",
    ),
});

export type ProxyHostSpec = z.output<typeof spec>;
export type ProxyHostStatus = z.output<typeof status>;
export type ProxyHost = Resource<ProxyHostSpec, ProxyHostStatus>;
export type ProxyHostInput = z.input<typeof spec>;

export const PROXY_HOSTS = defineKind({
  kind: "ProxyHost",
  plural: "proxyhosts",
  shortName: "ph",
  description:
    "A ProxyHost serves domain names by forwarding their requests to a Service or URL, " +
    "or by redirecting them. By default it gets a TLS certificate and an uptime monitor.",
  spec,
  status,
  columns: [
    { name: "URL", jsonPath: ".status.url" },
    conditionColumn("Ready", "Ready", "status"),
    conditionColumn("Reason", "Ready", "reason"),
    { ...conditionColumn("Maintenance", MAINTENANCE, "status"), wide: true },
  ],
  configMaps: ({ spec }) => (spec.errorPages ? [spec.errorPages.configMap] : []),
  secrets: ({ spec }) => [
    ...[spec, ...spec.locations].flatMap(upstreamSecrets),
    ...(spec.tls.clientAuth ? [spec.tls.clientAuth.caSecret] : []),
  ],
});
