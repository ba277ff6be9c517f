import { z } from "zod";
import { CONTROL_CHARACTER, duration, intOrString, objectName, optionalName } from "./fields.ts";
import { avoids, exactlyOne, matches, type Rule, text, withRules } from "./rules.ts";

/**
 * The port has bounds rather than a CEL rule, because before Kubernetes 1.34 a rule on an int-or-string in a list
 * exceeds the cost budget.
 */
const port = intOrString
  .refine(
    (value) => typeof value === "string" || (value >= 1 && value <= 65535),
    "must be a port number from 1 to 65535, or a port's name",
  )
  .meta({ minimum: 1, maximum: 65535 });

const url = text(
  1024,
  matches(
    /^https?:\/\/[^\s/?#@{}\\]+(\/[^\s?#{}\\]*)?$/,
    "must be a URL such as http://192.168.1.20:5690, without user name or query",
  ),
);

const hostName = text(261, matches(/^[-A-Za-z0-9_.:[\]]*$/, "must be a host name in ASCII"));

const tls = z.strictObject({
  caSecret: optionalName.describe(
    "The name of a Secret in this namespace whose key ca.crt holds the CA certificates that the " +
      "upstream's certificate is verified against. If it is left out, the public root CAs are used.",
  ),
  serverName: hostName
    .default("")
    .describe(
      "The server name that is sent in the TLS handshake, and that the upstream's certificate must have. " +
        "If it is left out, it is the host of the url, the Service's externalName, or SERVICE.NAMESPACE.svc.",
    ),
  insecureSkipVerify: z
    .boolean()
    .default(false)
    .describe("If true, the upstream's certificate is not verified, so any certificate is accepted."),
  clientSecret: optionalName
    .unwrap()
    .optional()
    .describe(
      "The name of a Secret in this namespace whose keys tls.crt and tls.key hold the client " +
        "certificate that the proxy presents to the upstream. If it is left out, none is presented.",
    ),
  rsaKeyExchange: z
    .boolean()
    .optional()
    .describe(
      "If true, the proxy also offers the cipher suites with RSA key exchange, " +
        "which have no forward secrecy. It is for old devices that accept no others.",
    ),
});

const affinity = z.strictObject({
  cookie: text(
    64,
    matches(/^[-\w.]+$/, "must be a cookie name of letters, digits, '-', '_' and '.'"),
    avoids(/^(__Host-)?charon_/, "must not start with charon_, as Charon's own cookies do"),
  ).describe("The name of the cookie that the proxy sets, such as route."),
  maxAge: duration
    .optional()
    .describe("How long the cookie lasts, such as 1h. If it is left out, it ends with the browser's session."),
});

const retries = z.strictObject({
  attempts: z
    .int()
    .min(0)
    .max(10)
    .optional()
    .describe("How many times a request is repeated at most, not counting the first try. If it is left out, it is 2."),
  statuses: z
    .array(z.int().min(400).max(599))
    .max(16)
    .optional()
    .describe("The status codes that cause a repeat, such as 503. If it is left out, only a broken connection does."),
});

const healthCheck = z.strictObject({
  path: text(256, matches(/^\/[!-"$-~]*$/, "must be a path in ASCII such as /healthz, and may have a query")).describe(
    "The path that is requested with GET, such as /healthz. The path of the url is not put before it.",
  ),
  interval: duration
    .optional()
    .describe("The time between two checks. Less than 1s counts as 1s. If it is left out, it is 10s."),
  hostHeader: hostName
    .optional()
    .describe("The Host header of the check. If it is left out, it is the upstream's hostHeader, or else its address."),
});

const upstreamFields = z.strictObject({
  service: objectName
    .optional()
    .describe(
      "The name of the Service in this namespace that requests are forwarded to. " +
        "It may be a headless or an ExternalName Service. Set either this or url.",
    ),
  port: port
    .optional()
    .describe(
      "The port of the Service, by number or by name. It can be left out if the Service has only one TCP port.",
    ),
  url: url
    .optional()
    .describe(
      "The http:// or https:// URL that requests are forwarded to, such as http://192.168.1.20:5690. " +
        "A path in it is put before the request's path. Set either this or service.",
    ),
  // With a default, a protocol that was left out could not be told from one that is meant to override appProtocol.
  protocol: z
    .enum(["Http", "Https", "H2c"])
    .optional()
    .describe(
      "The protocol that the proxy speaks to the upstream. H2c is HTTP/2 without TLS, as gRPC servers use. With an " +
        "https:// url, Https is implied. If it is left out, the Service port's appProtocol decides, or else it is Http.",
    ),
  http1: z
    .boolean()
    .optional()
    .describe("If true, the proxy speaks only HTTP/1.1 to the upstream, even if an Https upstream offers HTTP/2."),
  hostHeader: hostName
    .default("")
    .describe(
      "The Host header that is sent to the upstream. If it is " +
        "left out, the client's own is passed on, with its port.",
    ),
  rewriteRedirects: z
    .boolean()
    .optional()
    .describe(
      "If true, a Location header that names the upstream gets the host's public " +
        "address, and a prefix that was stripped or replaced is put back in its path.",
    ),
  tls: tls.prefault({}).describe("Configures TLS towards an HTTPS upstream. It has no effect on other upstreams."),
  balance: z
    .enum(["LeastRequests", "RoundRobin", "ClientAddress", "ClusterIP"])
    .optional()
    .describe(
      "How a pod of the Service is chosen: the one with the fewest running requests, each in turn, or by the client's " +
        "address. ClusterIP leaves the choice to kube-proxy or a service mesh. If it is left out, it is LeastRequests.",
    ),
  affinity: affinity
    .optional()
    .describe("Keeps each client with its upstream and its pod by a cookie, for as long as that pod is ready."),
  timeout: duration
    .default("60s")
    .describe(
      "How long the proxy waits for the upstream's response headers before it " +
        "answers 504, such as 30s or 5m. It does not limit how long the body takes.",
    ),
  connectTimeout: duration
    .optional()
    .describe("How long the proxy waits for a connection to one address. If it is left out, it is 3s."),
  idleTimeout: duration
    .optional()
    .describe("How long an unused connection to the upstream stays open. If it is left out, it is 4s, or 2m with TLS."),
  retries: retries
    .optional()
    .describe(
      "Configures the repeats of idempotent requests, such as GET, that the upstream may have received. " +
        "A request that found no connection is always tried on another pod, whatever its method.",
    ),
  healthCheck: healthCheck
    .optional()
    .describe(
      "Has each proxy check a url or an ExternalName Service, and send it no requests while " +
        "it fails. Other Services ignore this, since their pods are judged by their readiness.",
    ),
});

export type Upstream = z.output<typeof upstreamFields>;

const UPSTREAM_RULES: Rule<Upstream>[] = [
  exactlyOne("service", "url"),
  {
    cel: "!(has(self.url) && has(self.port))",
    holds: (value) => value.url === undefined || value.port === undefined,
    message: "port goes with service; put the port in the url",
  },
  {
    cel: "!has(self.url) || !has(self.protocol) || self.protocol != (self.url.startsWith('https') ? 'H2c' : 'Https')",
    holds: (value) => value.url === undefined || value.protocol !== (value.url.startsWith("https") ? "H2c" : "Https"),
    message: "protocol contradicts the url: Https needs https://, and H2c needs http://",
  },
  {
    cel: "!(has(self.http1) && self.http1 && has(self.protocol) && self.protocol == 'H2c')",
    holds: ({ http1, protocol }) => !(http1 && protocol === "H2c"),
    message: "http1 contradicts the protocol H2c; remove one",
  },
];

export const upstream = withRules(upstreamFields, ...UPSTREAM_RULES);

const weightedUpstream = withRules(
  upstreamFields.extend({
    weight: z
      .int()
      .min(0)
      .max(1_000_000)
      .optional()
      .describe(
        "This upstream's share of the requests, relative to the " +
          "other weights. With 0 it gets none. If it is left out, it is 1.",
      ),
  }),
  ...UPSTREAM_RULES,
);

export type WeightedUpstream = z.output<typeof weightedUpstream>;

/** With more items, the rule on `url` in each of 200 locations would exceed the API server's cost budget. */
export const upstreams = withRules(z.array(weightedUpstream).min(1).max(8), {
  cel: "self.exists(upstream, !has(upstream.weight) || upstream.weight > 0)",
  holds: (list) => list.some(({ weight = 1 }) => weight > 0),
  message: "give at least one upstream a weight above 0",
});

/** A host's spec, or one of its locations. */
export interface HasUpstreams {
  upstream?: Upstream;
  upstreams?: WeightedUpstream[];
}

/** The upstreams of a host or location, whichever of the two fields has them. */
export function upstreamsOf({ upstream, upstreams = [] }: HasUpstreams): WeightedUpstream[] {
  return upstream ? [upstream] : upstreams;
}

/** The names of the Secrets that the upstreams of a host or location need. */
export function upstreamSecrets(target: HasUpstreams): string[] {
  return upstreamsOf(target).flatMap(({ tls }) => [tls.caSecret, tls.clientSecret].flatMap((name) => name || []));
}

const redirectFields = z.strictObject({
  to: text(
    1024,
    matches(/^(https?:\/\/[^\s/?#]|\/)\S*$/, "must be a URL such as https://example.org, or a path"),
    avoids(CONTROL_CHARACTER, "must be one line of text"),
  ).describe(
    "The URL that clients are redirected to, such as " +
      "https://example.org, or a path on the same host, such as /new.",
  ),
  status: z.literal([301, 302, 303, 307, 308]).default(301).describe("The HTTP status code of the redirect."),
  preservePath: z
    .boolean()
    .default(true)
    .describe(
      "If true, the request's path and query are appended to the target of " +
        "the redirect. It must be false if the target has a query or fragment.",
    ),
});

export const redirect = withRules(redirectFields, {
  cel: "!(self.to.contains('?') || self.to.contains('#')) || (has(self.preservePath) && !self.preservePath)",
  holds: ({ to, preservePath }) => !/[?#]/.test(to) || !preservePath,
  message: "a path cannot be appended to a target with a query or fragment; set preservePath: false",
});

export type Redirect = z.output<typeof redirect>;
