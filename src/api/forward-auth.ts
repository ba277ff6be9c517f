import { z } from "zod";
import { CONTROL_CHARACTER, duration, headerMap, headerName, objectName } from "./fields.ts";
import { avoids, celMatches, matches, text, withRules } from "./rules.ts";

/** The lower-case names of the headers that frame or route a message, or that the proxy writes itself. */
const STRUCTURAL =
  /^(host|connection|keep-alive|upgrade|te|trailer|transfer-encoding|expect|cdn-loop|(content|charon)-.*)$/;
const STRUCTURAL_HELP = "must not name Host, Connection, Content-*, Charon-* or another header that the proxy manages";

const copiedHeader = withRules(
  headerName,
  {
    cel: `!${celMatches("self.lowerAscii()", STRUCTURAL)}`,
    holds: (name) => !STRUCTURAL.test(name.toLowerCase()),
    message: STRUCTURAL_HELP,
  },
  {
    cel: "!(self.lowerAscii() in ['cookie', 'set-cookie'])",
    holds: (name) => !["cookie", "set-cookie"].includes(name.toLowerCase()),
    message: "cookies are passed on without being listed; remove this entry",
  },
);

export const forwardAuth = z.strictObject({
  url: text(
    1024,
    matches(
      /^https?:\/\/[^\s/?#@{}\\]+([/?][^\s#\\]*)?$/,
      "must be a URL such as http://authelia.auth.svc:9091/api/authz/forward-auth, without user name or fragment",
    ),
    avoids(CONTROL_CHARACTER, "must be one line of text"),
  ).describe(
    "The URL of the auth service that is asked about each request, such as " +
      "http://authelia.auth.svc:9091/api/authz/forward-auth. A 2xx answer admits the request.",
  ),
  signInUrl: text(
    1024,
    matches(
      /^((https?:\/\/[^\s/?#@{}\\]+([/?][^\s#\\]*)?)|\/([^\s/#\\][^\s#\\]*)?)?$/,
      "must be a URL such as https://auth.example.com/oauth2/start, or a path on the same host, without fragment",
    ),
    avoids(CONTROL_CHARACTER, "must be one line of text"),
  )
    .optional()
    .describe(
      "The URL, or the path on the same host, that a browser is redirected to when the auth service answers 401. " +
        "The URL that the browser asked for is added as the parameter rd. If it is left out, the browser gets the 401.",
    ),
  copyHeaders: z
    .array(copiedHeader)
    .max(50)
    .optional()
    .describe(
      "The headers of the auth service's answer that the upstream gets, such as Remote-User. " +
        "The client's own headers of these names are removed. If it is left out, none is copied.",
    ),
  requestHeaders: withRules(headerMap, {
    cel: `self.all(name, name.lowerAscii() == 'host' || !${celMatches("name.lowerAscii()", STRUCTURAL)})`,
    holds: (headers) =>
      Object.keys(headers).every((name) => /^host$/i.test(name) || !STRUCTURAL.test(name.toLowerCase())),
    message: "must not name Connection, Content-*, Charon-* or another header that the proxy manages",
  })
    .optional()
    .describe(
      "Further headers for the request to the auth service, as a map from name to value. Each replaces " +
        "any header of that name, Host included. Values are sent exactly as written, with no placeholders.",
    ),
  method: z
    .enum(["GET", "HEAD", "POST"])
    .optional()
    .describe("The method of the request to the auth service, which never has a body. If it is left out, it is GET."),
  timeout: duration
    .optional()
    .describe("How long the proxy waits for the auth service before it answers 503. If it is left out, it is 10s."),
  caSecret: objectName
    .optional()
    .describe(
      "The name of a Secret in the policy's namespace whose key ca.crt holds the CA certificates that an " +
        "https:// auth service is verified against. If it is left out, the public root CAs are used.",
    ),
});

export type ForwardAuth = z.output<typeof forwardAuth>;
