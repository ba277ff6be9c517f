import { z } from "zod";
import { byHeaderName, listedBodySize, listedHeaderEdits, optionalReference, reference } from "./fields.ts";
import { respond } from "./respond.ts";
import { atMostOne, avoids, celMatches, matches, type Rule, text, withRules } from "./rules.ts";
import { redirect, upstream, upstreams } from "./upstream.ts";

export const accessLists = z.array(reference).max(20);

/** The fields that say what answers a request. A host and each location may have one of them. */
export const TARGETS = ["upstream", "upstreams", "redirect", "respond"] as const;

export function hasTarget(place: Partial<Record<(typeof TARGETS)[number], unknown>>): boolean {
  return TARGETS.some((target) => place[target] !== undefined);
}

const TOKEN = /^[-A-Za-z0-9_.]+$/;
const MOST_CONDITIONS = 16;

const expectedValue = z.string().max(1024);
const expectedValues = z.record(z.string(), expectedValue).meta({ maxProperties: MOST_CONDITIONS }).optional();

const when = z.strictObject({
  methods: z
    .array(z.string().max(32).regex(TOKEN, "must be a method such as GET"))
    .max(MOST_CONDITIONS)
    .optional()
    .describe("The request's method must be one of these. GET includes HEAD. If it is left out, any method matches."),
  headers: byHeaderName(expectedValue, MOST_CONDITIONS)
    .optional()
    .describe("The headers that the request must have, as a map from name, in any letter case, to exact value."),
  cookies: expectedValues.describe("The cookies that the request must have, as a map from name to exact value."),
  query: expectedValues.describe(
    "The query parameters that the request must have, as a map from name to exact value, both decoded.",
  ),
});

interface PathFields {
  path: string;
  match: string;
  stripPrefix: boolean;
  replacePrefix?: string;
  rewrite?: string;
}

const IS_REGEX = "(has(self.match) && self.match == 'Regex')";
const EDITS_PREFIX = "(has(self.replacePrefix) || (has(self.stripPrefix) && self.stripPrefix))";

function editsPrefix({ stripPrefix, replacePrefix }: PathFields): boolean {
  return stripPrefix || replacePrefix !== undefined;
}

/** A rule for every path that is not a regular expression. */
function onPlainPath({ cel, holds, message }: Rule<string>): Rule<PathFields> {
  return {
    cel: `${IS_REGEX} || ${cel.replace("self", "self.path")}`,
    holds: ({ match, path }) => match === "Regex" || holds(path),
    message,
    field: "path",
  };
}

const PATH_RULES: Rule<PathFields>[] = [
  onPlainPath(matches(/^\/[^?#*;\\\n\r\t]*$/, "must be a path prefix such as /api, without wildcard or query")),
  onPlainPath(avoids(/(\/|%2[Ff])(\.|%2[Ee]){1,2}(\/|%2[Ff]|$)/, "must not contain . or .. segments")),
  onPlainPath(avoids(/%(3[Bb]|5[Cc])/, "must not contain a semicolon or backslash, even encoded")),
  {
    // The search fails if the expression does not compile. In code that is left to resolving, which limits its cost.
    cel: `!${IS_REGEX} || (self.path != '' && ''.find(self.path) == '')`,
    holds: ({ match, path }) => match !== "Regex" || path !== "",
    message: "must be a regular expression in RE2 syntax",
    field: "path",
  },
  {
    cel: `!${EDITS_PREFIX} || !(${IS_REGEX} || has(self.rewrite))`,
    holds: (value) => !editsPrefix(value) || !(value.match === "Regex" || value.rewrite !== undefined),
    message: "stripPrefix and replacePrefix go with neither rewrite nor match: Regex; use rewrite alone",
  },
  {
    cel: `${IS_REGEX} || !has(self.rewrite) || !${celMatches("self.rewrite", /\$[0-9]/)}`,
    holds: ({ match, rewrite = "" }) => match === "Regex" || !/\$[0-9]/.test(rewrite),
    message: "$1 and the like need match: Regex",
    field: "rewrite",
  },
];

const pathWithoutQuery = (example: string): z.ZodString =>
  text(512, matches(/^\/[^\s?#{}\\]*$/, `must be a path such as ${example}, without query`));

export const location = withRules(
  z.strictObject({
    path: z
      .string()
      .max(512)
      .describe(
        "The path that this location handles, such as /api. As a prefix it matches whole segments, so /api " +
          "matches /api/users and not /apix. With match: Regex it is an expression such as ^/v[0-9]+/(.*).",
      ),
    match: z
      .enum(["Prefix", "Exact", "StartsWith", "Regex"])
      .default("Prefix")
      .describe(
        "Prefix matches the path and everything under it. Exact matches only the path itself, and then a " +
          "final slash makes a difference. StartsWith compares characters rather than segments, so /api " +
          "matches /apix too. Regex searches the decoded path for an RE2 expression.",
      ),
    caseSensitive: z
      .boolean()
      .default(false)
      .describe("If true, the path matches only in the letter case in which it is written."),
    when: when
      .optional()
      .describe(
        "Further conditions, all of which a request must meet. A request that does not " +
          "is left to the other locations, and to their protection.",
      ),
    upstream: upstream
      .optional()
      .describe(
        "The server that this location's requests are forwarded to, with the same fields as " +
          "spec.upstream. If the location has no target of its own, the host's is used.",
      ),
    upstreams: upstreams
      .optional()
      .describe("Several servers that share this location's requests by weight, as in spec.upstreams."),
    redirect: redirect
      .optional()
      .describe(
        "Answers this location's requests with a redirect instead of forwarding them. It has " +
          "the same fields as spec.redirect, and cannot be combined with another target.",
      ),
    respond: respond
      .optional()
      .describe(
        "Answers this location's requests with a fixed response instead of forwarding them. It has " +
          "the same fields as spec.respond, and cannot be combined with another target.",
      ),
    stripPrefix: z
      .boolean()
      .default(false)
      .describe(
        "If true, the location's path is removed from the start of the " +
          "request's path before the request is forwarded or redirected.",
      ),
    replacePrefix: pathWithoutQuery("/v2")
      .optional()
      .describe(
        "Replaces the location's path at the start of the request's path: with path /api and replacePrefix " +
          "/v2, /api/users becomes /v2/users. If it is left out, stripPrefix decides whether the prefix stays.",
      ),
    rewrite: pathWithoutQuery("/api/$1")
      .optional()
      .describe(
        "Replaces the request's whole path, and keeps its query. With match: Regex, $1 to $9 " +
          "stand for what the expression's groups matched, and $0 for the whole match.",
      ),
    headers: z
      .strictObject({
        request: listedHeaderEdits
          .optional()
          .describe("The request headers to set or remove, in place of the host's edits."),
        response: listedHeaderEdits
          .optional()
          .describe("The response headers to set or remove, in place of the host's edits."),
      })
      .optional()
      .describe("Sets or removes headers on this location. Where request or response is left out, the host's applies."),
    maxBodySize: listedBodySize
      .optional()
      .describe(
        "The largest request body that this location accepts; 0 means no limit. " +
          "If it is left out, the host's spec.maxBodySize applies.",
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
  atMostOne(...TARGETS),
  ...PATH_RULES,
);

export type Location = z.output<typeof location>;
