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
    ).describe(
      "The path that this location handles, such as /api. As a prefix it " +
        "matches whole segments, so /api matches /api/users and not /apix.",
    ),
    match: z
      .enum(["Prefix", "Exact"])
      .default("Prefix")
      .describe(
        "Prefix matches the path and everything under it. Exact matches " +
          "only the path itself, and then a final slash makes a difference.",
      ),
    caseSensitive: z
      .boolean()
      .default(false)
      .describe("If true, the path matches only in the letter case in which it is written."),
    upstream: upstream
      .optional()
      .describe(
        "The server that this location's requests are forwarded to, with the same fields as " +
          "spec.upstream. If both this and redirect are left out, the host's upstream or redirect is used.",
      ),
    redirect: redirect
      .optional()
      .describe(
        "Answers this location's requests with a redirect instead of forwarding them. It has " +
          "the same fields as spec.redirect, and cannot be combined with the location's upstream.",
      ),
    stripPrefix: z
      .boolean()
      .default(false)
      .describe(
        "If true, the location's path is removed from the start of the " +
          "request's path before the request is forwarded or redirected.",
      ),
    replacePrefix: text(512, matches(/^\/[^\s?#{}\\]*$/, "must be a path such as /v2, without query"))
      .optional()
      .describe(
        "Replaces the location's path at the start of the request's path: with path /api and replacePrefix " +
          "/v2, /api/users becomes /v2/users. If it is left out, stripPrefix decides whether the prefix stays.",
      ),
    accessLists: accessLists
      .optional()
      .describe(
        "The AccessLists for this location, each as name or namespace/name. They replace spec.accessLists, " +
          "so [] means that no list applies here. If it is left out, the host's lists apply.",
      ),
    login: z
      .boolean()
      .optional()
      .describe("Whether this location requires sign-in. If it is left out, the host's spec.login applies."),
    securityPolicy: optionalReference
      .unwrap()
      .optional()
      .describe(
        "The SecurityPolicy for this location, as name or namespace/name. It replaces spec.securityPolicy, and " +
          '"" names none; policies that select the host still apply. If it is left out, the host\'s policy applies.',
      ),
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
  issuer: optionalName.describe(
    "The issuer of the Certificate that the operator makes for the domains that none of yours covers: " +
      "internal, or an ACME issuer in the chart's values. If it is left out, the chart's default issuer is used.",
  ),
  dnsProvider: optionalReference.describe(
    "The DNSProvider, as name or namespace/name, that answers DNS-01 challenges for the " +
      "Certificate that the operator makes for this host. If it is left out, HTTP-01 is used.",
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

const spec = withRules(
  z.strictObject({
    domains: domains.describe(
      "The domain names that this host serves, in any letter case, in Unicode or Punycode. A wildcard such as " +
        "*.example.com stands for exactly one label. A name that another host already serves stays with that host.",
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
        "The server that requests are forwarded to, unless a location has an upstream or redirect " +
          "of its own. Set either this or redirect, unless every location has one of the two.",
      ),
    redirect: redirect
      .optional()
      .describe(
        "Answers requests with a redirect instead of forwarding them, unless a location " +
          "has an upstream or redirect of its own. It cannot be combined with spec.upstream.",
      ),
    locations: z
      .array(location)
      .max(200)
      .default([])
      .describe(
        "The paths that have their own upstream, redirect, rewriting or protection. Their order does not matter: " +
          "an Exact match wins, and then the longest prefix. If it is left out, all paths are handled alike.",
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
    tls: tls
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
        "If true, WebSockets and other connection upgrades are passed to the upstream. If false, they get 403.",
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
    monitor: z
      .boolean()
      .default(true)
      .describe(
        "If true, the operator makes an UptimeMonitor for this host, with the host's name followed by " +
          "-auto. It makes none if one of your monitors names the host, or if all its domains are wildcards.",
      ),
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
  url: z
    .string()
    .optional()
    .describe("The public URL of the first domain that the host serves, preferring one that is not a wildcard."),
  addresses: z
    .array(z.string())
    .optional()
    .describe(
      "The addresses that the domains' DNS records should point to: those " +
        "of the proxy's load balancer, or its cluster IP while it has none.",
    ),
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
  ],
  secrets: ({ spec }) => [spec, ...spec.locations].flatMap((route) => route.upstream?.tls.caSecret || []),
});
