import { z } from "zod";
import { CONTROL_CHARACTER, duration, intOrString, objectName, optionalName } from "./fields.ts";
import { avoids, exactlyOne, matches, text, withRules } from "./rules.ts";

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

const hostName = text(261, matches(/^[-A-Za-z0-9_.:[\]]*$/, "must be a host name in ASCII")).default("");

export const upstream = withRules(
  z.strictObject({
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
    protocol: z
      .enum(["Http", "Https", "H2c"])
      .default("Http")
      .describe(
        "The protocol that the proxy speaks to the upstream. H2c is HTTP/2 without " +
          "TLS, as gRPC servers use. With an https:// url, Https is implied.",
      ),
    hostHeader: hostName.describe(
      "The Host header that is sent to the upstream. If it is " +
        "left out, the client's own is passed on, with its port.",
    ),
    tls: z
      .strictObject({
        caSecret: optionalName.describe(
          "The name of a Secret in this namespace whose key ca.crt holds the CA certificates that the " +
            "upstream's certificate is verified against. If it is left out, the public root CAs are used.",
        ),
        serverName: hostName.describe(
          "The server name that is sent in the TLS handshake, and that the upstream's certificate must have. " +
            "If it is left out, it is the host of the url, the Service's externalName, or SERVICE.NAMESPACE.svc.",
        ),
        insecureSkipVerify: z
          .boolean()
          .default(false)
          .describe("If true, the upstream's certificate is not verified, so any certificate is accepted."),
      })
      .prefault({})
      .describe(
        "Configures how the certificate of an HTTPS upstream is verified. It has no effect on other upstreams.",
      ),
    timeout: duration
      .default("60s")
      .describe(
        "How long the proxy waits for the upstream's response headers before it " +
          "answers 504, such as 30s or 5m. It does not limit how long the body takes.",
      ),
  }),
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
);

export type Upstream = z.output<typeof upstream>;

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
