import { z } from "zod";
import { parsePrefix } from "./address.ts";
import { avoids, celMatches, matches, type Rule, text, withRules } from "./rules.ts";

const DOMAIN = /^(\*\.)?([^\s!-,./:-@[-^`{-~]{1,63}\.)*[^\s!-,./:-@[-^`{-~]{1,63}\.?$/;
const DOMAIN_HELP = "must be a host name such as app.example.com or *.example.com, without scheme, port or path";
const NOT_AN_ADDRESS = avoids(/(^|\.)[0-9]+\.?$/, "must be a host name, not an IP address");

export const domain = text(254, matches(DOMAIN, DOMAIN_HELP), NOT_AN_ADDRESS);

export const domains = z.array(domain).min(1).max(100);

/** Domains, or else "*" alone for a default site. */
export const hostDomains = withRules(
  z
    .array(text(254, matches(new RegExp(`^\\*$|${DOMAIN.source}`), DOMAIN_HELP), NOT_AN_ADDRESS))
    .min(1)
    .max(100),
  {
    cel: "size(self) == 1 || !('*' in self)",
    holds: (typed) => typed.length === 1 || !typed.includes("*"),
    message: 'a default site has "*" as its only domain; give the other names a ProxyHost of their own',
  },
);

export const address = text(49, {
  cel: "isIP(self) || isCIDR(self)",
  holds: (value) => parsePrefix(value) !== undefined,
  message: "must be an IP address or a CIDR range, such as 192.0.2.1 or 10.0.0.0/8",
});

export const objectName = text(
  253,
  matches(/^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$/, "must be the name of an object in the same namespace"),
);

export const namespaceName = z
  .string()
  .regex(/^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$/, "must be the name of a namespace");

/** A name, or "" for none. */
export const optionalName = text(
  253,
  matches(/^([a-z0-9]([-a-z0-9.]*[a-z0-9])?)?$/, "must be the name of an object in the same namespace"),
).default("");

export const reference = text(317, matches(/^([-a-z0-9]+\/)?[-a-z0-9.]+$/, "must be name or namespace/name"));

/** A reference, or "" for none. */
export const optionalReference = text(
  317,
  matches(/^(([-a-z0-9]+\/)?[-a-z0-9.]+)?$/, "must be name or namespace/name"),
).default("");

export const sharedWith = z
  .array(text(63, matches(/^(\*|[-a-z0-9]+)$/, 'must be a namespace, or "*" for all')))
  .max(1000)
  .default([])
  .describe(
    'The other namespaces that may use this object, or "*" for all ' +
      "namespaces. If it is left out, only its own namespace may use it.",
  );

const DURATION_HELP = "must be a duration such as 30s, 5m, 1h30m or 30d";

export const duration = text(
  32,
  matches(/^([0-9]{1,6}(ms|s|m|h|d))+$/, DURATION_HELP),
  matches(/[1-9]/, "must be longer than zero"),
);

export const optionalDuration = text(32, matches(/^([0-9]{1,6}(ms|s|m|h|d))*$/, DURATION_HELP)).default("");

const HEADER_NAME = /^[A-Za-z0-9][-A-Za-z0-9_.]*$/;
const HEADER_NAME_HELP = "a header name has only letters, digits, '-', '_' and '.'";

export const headerName = text(128, matches(HEADER_NAME, HEADER_NAME_HELP));

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what a header value must not hold
export const CONTROL_CHARACTER = /[\x00-\x08\x0a-\x1f\x7f]/;

const HEADER_VALUE_HELP = "a header value must be one line of text";

const headerValue = text(8192, avoids(CONTROL_CHARACTER, HEADER_VALUE_HELP));

export function byHeaderName(value: z.ZodString, maxProperties: number): z.ZodRecord<z.ZodString, z.ZodString> {
  return withRules(z.record(z.string(), value).meta({ maxProperties }), {
    cel: `self.all(name, ${celMatches("name", HEADER_NAME)})`,
    holds: (headers) => Object.keys(headers).every((name) => HEADER_NAME.test(name)),
    message: HEADER_NAME_HELP,
  });
}

export const headerMap = byHeaderName(headerValue, 100);

const SET_HELP =
  "The headers to set, as a map from name to value. Each replaces any header " +
  "of that name. Values are sent exactly as written, with no placeholders.";
const REMOVE_HELP = "The names of the headers to remove, in any letter case.";

export const headerEdits = z.strictObject({
  set: headerMap.default({}).describe(SET_HELP),
  remove: z.array(headerName).max(100).default([]).describe(REMOVE_HELP),
});

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what a header value must not hold
const ONE_LINE = /^[^\x00-\x08\x0a-\x1f\x7f]*$/;

/** The same for the items of a long list, where CEL rules would exceed the API server's cost budget and patterns do not. */
export const listedHeaderEdits = z.strictObject({
  set: byHeaderName(z.string().max(8192).regex(ONE_LINE, HEADER_VALUE_HELP), 100).default({}).describe(SET_HELP),
  remove: z.array(z.string().max(128).regex(HEADER_NAME, HEADER_NAME_HELP)).max(100).default([]).describe(REMOVE_HELP),
});

export type HeaderEdits = z.output<typeof headerEdits>;

export const intOrString = z.union([z.int(), z.string().max(63)]);

const QUANTITY = /^([0-9]{1,12}|[0-9]{1,6}(\.[0-9]+)?(k|[MGT]|[KMGT]i))?$/;

const SIZE: Rule<number | string> = {
  cel: `type(self) == int ? self >= 0 && self <= ${Number.MAX_SAFE_INTEGER} : ${celMatches("self", QUANTITY)}`,
  holds: (value) => (typeof value === "number" ? value >= 0 : QUANTITY.test(value)),
  message: "must be a size such as 512Ki, 100Mi or 1Gi",
};

export const bodySize = withRules(intOrString, SIZE);

/** Before Kubernetes 1.34, a CEL rule on an int-or-string in a list exceeds the cost budget. */
export const listedBodySize = intOrString
  .refine(SIZE.holds, SIZE.message)
  .meta({ minimum: 0, maximum: Number.MAX_SAFE_INTEGER, pattern: QUANTITY.source });

export const timestamp = z.string().meta({ format: "date-time" });
