import { z } from "zod";
import { duration } from "./fields.ts";
import { matches, text, withRules } from "./rules.ts";

const origin = text(
  300,
  matches(
    /^(\*|[A-Za-z][-A-Za-z0-9+.]*:\/\/((\*\.)?[-\w]+(\.[-\w]+)*|\[[0-9A-Fa-f:]+\])(:[1-9][0-9]{0,4})?)$/,
    'must be "*" or an origin such as https://app.example.com or https://*.example.com:8443, in ASCII and without a path or final slash',
  ),
);

const method = text(32, matches(/^(\*|[A-Z][-A-Z_]*)$/, 'must be a method in capitals, such as PUT, or "*"'));

const headerNames = z
  .array(text(128, matches(/^(\*|[A-Za-z0-9][-\w.]*)$/, 'must be the name of one header, or "*"')))
  .max(100)
  .optional();

const fields = z.strictObject({
  origins: z
    .array(origin)
    .max(500)
    .describe(
      "The origins whose pages may read the responses: exact ones such as https://app.example.com, wildcards for " +
        'one label such as https://*.example.com, or "*" for all. The scheme and port must match. [] allows none.',
    ),
  methods: z
    .array(method)
    .max(50)
    .optional()
    .describe(
      'The methods that those pages may use, or "*" for all. Browsers always allow GET, HEAD and POST. ' +
        "If it is empty or left out, PUT, PATCH, DELETE and OPTIONS are allowed too.",
    ),
  headers: headerNames.describe(
    "The request headers that those pages may send, besides those that browsers always " +
      'allow. If it is empty, left out or has "*", they may send any, Authorization included.',
  ),
  exposeHeaders: headerNames.describe(
    "The response headers that those pages may read, besides those that browsers " +
      'always show. "*" shows all, and cannot be combined with credentials.',
  ),
  credentials: z
    .boolean()
    .optional()
    .describe(
      "If true, those pages may make requests with the user's cookies and saved " +
        'passwords, and read the responses. It cannot be combined with the origin "*".',
    ),
  maxAge: duration
    .optional()
    .describe(
      "How long a browser may remember the answer to a preflight request, such " +
        "as 1h. If it is left out, browsers remember it for 5 seconds.",
    ),
});

export type CorsSpec = z.output<typeof fields>;

export const cors = withRules(
  fields,
  {
    cel: "!(has(self.credentials) && self.credentials && has(self.origins) && '*' in self.origins)",
    holds: ({ credentials, origins }) => !(credentials && origins.includes("*")),
    message: 'with credentials, the origin "*" would let every website act as the user; list the origins',
  },
  {
    cel: "!(has(self.credentials) && self.credentials && has(self.exposeHeaders) && '*' in self.exposeHeaders)",
    holds: ({ credentials, exposeHeaders }) => !(credentials && exposeHeaders?.includes("*")),
    message: 'with credentials, browsers ignore "*" in exposeHeaders; list the headers',
  },
);
