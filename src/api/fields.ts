import { z } from "zod";
import { parsePrefix } from "./address.ts";
import { avoids, celMatches, matches, text, withRules } from "./rules.ts";

export const domain = text(
  254,
  matches(
    /^(\*\.)?([^\s!-,./:-@[-^`{-~]{1,63}\.)*[^\s!-,./:-@[-^`{-~]{1,63}\.?$/,
    "must be a host name such as app.example.com or *.example.com, without scheme, port or path",
  ),
  avoids(/(^|\.)[0-9]+\.?$/, "must be a host name, not an IP address"),
);

export const domains = z.array(domain).min(1).max(100);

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

const headerValue = text(8192, avoids(CONTROL_CHARACTER, "a header value must be one line of text"));

export const headerMap = withRules(z.record(z.string(), headerValue).meta({ maxProperties: 100 }), {
  cel: `self.all(name, ${celMatches("name", HEADER_NAME)})`,
  holds: (headers) => Object.keys(headers).every((name) => HEADER_NAME.test(name)),
  message: HEADER_NAME_HELP,
});

export const headerEdits = z.strictObject({
  set: headerMap
    .default({})
    .describe(
      "The headers to set, as a map from name to value. Each replaces any header " +
        "of that name. Values are sent exactly as written, with no placeholders.",
    ),
  remove: z.array(headerName).max(100).default([]).describe("The names of the headers to remove, in any letter case."),
});

export type HeaderEdits = z.output<typeof headerEdits>;

export const intOrString = z.union([z.int(), z.string().max(63)]);

const QUANTITY = /^([0-9]{1,12}|[0-9]{1,6}(\.[0-9]+)?(k|[MGT]|[KMGT]i))?$/;

export const bodySize = withRules(intOrString, {
  cel: `type(self) == int ? self >= 0 && self <= ${Number.MAX_SAFE_INTEGER} : ${celMatches("self", QUANTITY)}`,
  holds: (value) => (typeof value === "number" ? value >= 0 : QUANTITY.test(value)),
  message: "must be a size such as 512Ki, 100Mi or 1Gi",
});

export const timestamp = z.string().meta({ format: "date-time" });
