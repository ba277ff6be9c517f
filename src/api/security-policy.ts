import { z } from "zod";
import { cors } from "./cors.ts";
import { address, duration, headerEdits, reference, sharedWith } from "./fields.ts";
import { forwardAuth } from "./forward-auth.ts";
import { conditionColumn, defineKind, type Resource } from "./kind.ts";
import { avoids, exactlyOne, matches, text, withRules } from "./rules.ts";
import { labelSelector } from "./selector.ts";
import { commonStatus } from "./status.ts";

const headers = headerEdits.extend({
  preset: z
    .enum(["Basic", "ApiFriendly", "Strict", "Paranoid"])
    .optional()
    .describe(
      "A ready-made set of security headers. The fields set and remove override " +
        "single headers of it. If it is left out, only those two fields apply.",
    ),
});

const count = z.int().min(1).max(1_000_000_000);

const rateLimit = withRules(
  z.strictObject({
    preset: z
      .enum(["Website", "Login", "Api", "Static"])
      .optional()
      .describe(
        "A ready-made limit, in requests per second and burst: Website is 20 and 100, Login " +
          "5 and 10, Api 30 and 60, and Static 100 and 500. Set either this or requests.",
      ),
    requests: count
      .optional()
      .describe(
        "The number of requests that one client may make, on average, " +
          "in each period of the length per. Set either this or preset.",
      ),
    per: duration
      .default("1s")
      .describe("The period over which requests is counted, such as 1s or 5m. It has no effect with a preset."),
    burst: count
      .optional()
      .describe(
        "The number of requests that one client may make at once. If it " +
          "is left out, it is the value of requests, or the preset's burst.",
      ),
    exempt: z
      .array(address)
      .max(1_000)
      .default([])
      .describe("The IP addresses and CIDR ranges of the clients that the rate limit does not apply to."),
  }),
  exactlyOne("preset", "requests"),
);

const ruleIds = z.array(z.int().min(1).max(99_999_999)).max(500).default([]);

const exclusion = z.strictObject({
  path: text(
    256,
    matches(/^\/[-A-Za-z0-9_./~]*$/, "must be a path prefix such as /upload, of letters, digits and -_./~"),
    avoids(/\/\.\.?(\/|$)/, "must not contain . or .. segments"),
  ).describe(
    "The path prefix that this exclusion applies to, such as /upload. " +
      "It matches whole segments, exactly as they are spelled.",
  ),
  rules: ruleIds.describe(
    "The IDs of the Core Rule Set rules that are turned off under this " +
      "path. If it is left out, the whole WAF is off under the path.",
  ),
});

const waf = z.strictObject({
  mode: z
    .enum(["Block", "Detect"])
    .default("Block")
    .describe("Block refuses the requests that the rules take for attacks. Detect only logs them."),
  paranoiaLevel: z
    .int()
    .min(1)
    .max(4)
    .default(1)
    .describe(
      "The Core Rule Set's paranoia level, from 1 to 4. A higher level " +
        "catches more attacks, and refuses more legitimate requests.",
    ),
  excludeRules: ruleIds.describe(
    "The IDs of the Core Rule Set rules that are turned off on every path, such as 942100.",
  ),
  exclusions: z
    .array(exclusion)
    .max(100)
    .default([])
    .describe("Turns off some rules, or the whole WAF, under certain paths."),
  presets: z
    .array(z.enum(["Git", "WebDAV"]))
    .max(10)
    .optional()
    .describe(
      "Ready-made exclusions for protocols that the rules would refuse. Git admits " +
        "clone, fetch and push over HTTP. WebDAV admits its methods, locks and file names.",
    ),
});

const spec = z.strictObject({
  hostSelector: labelSelector
    .nullish()
    .describe(
      "Applies this policy to the ProxyHosts with matching labels; {} selects all. It selects in other " +
        "namespaces only if the policy is shared with them and is in the operator's namespace or one of the " +
        "chart's security.policyNamespaces. If it is left out, the policy applies only where it is named.",
    ),
  mandatory: z
    .boolean()
    .optional()
    .describe(
      "If true, the hosts that hostSelector selects may add to this policy, but cannot replace or weaken it. " +
        "Only a policy in the operator's namespace or one of the chart's security.policyNamespaces can be mandatory.",
    ),
  accessLists: z
    .array(reference)
    .max(20)
    .optional()
    .describe(
      "The AccessLists that a client must pass besides those of the host or location, each as a name in this " +
        "policy's namespace or as namespace/name. While one is missing, everyone is refused wherever the policy " +
        "applies. If it is left out, another policy of the host may set it.",
    ),
  forwardAuth: forwardAuth
    .optional()
    .describe(
      "Asks an outside service, such as Authelia or oauth2-proxy, about each request. It is sign-in, so neither a " +
        "break-glass nor the chart's security.enabled lifts it. If it is left out, another policy of the host may set it.",
    ),
  cors: cors
    .optional()
    .describe(
      "Lets pages of other origins call the host. The proxy answers preflight requests, and replaces the " +
        "upstream's Access-Control headers. If it is left out, another policy of the host may set it.",
    ),
  headers: headers
    .optional()
    .describe(
      "The security headers that are put on responses, including the proxy's own refusals " +
        "and error pages. If it is left out, another policy of the host may set it.",
    ),
  rateLimit: rateLimit
    .optional()
    .describe(
      "Limits the rate of requests from each client to each host, and answers 429 beyond " +
        "the limit. A client is an IPv4 address or an IPv6 /64, and each proxy replica " +
        "counts separately. If it is left out, another policy of the host may set it.",
    ),
  waf: waf
    .optional()
    .describe(
      "Inspects requests with a web application firewall, which is Coraza with the OWASP Core Rule Set; " +
        "{} turns it on with the defaults. If it is left out, another policy of the host may set it.",
    ),
  blockExploits: z
    .boolean()
    .optional()
    .describe(
      "If true, requests for the paths that vulnerability scanners try, and attempts at " +
        "path traversal, get 403. If it is left out, another policy of the host may set it.",
    ),
  crowdsec: z
    .boolean()
    .optional()
    .describe(
      "If true, the clients that CrowdSec bans get 403. It needs crowdsec.url in the " +
        "chart's values. If it is left out, another policy of the host may set it.",
    ),
  sharedWith,
});

export type PolicySpec = z.output<typeof spec>;
export type SecurityPolicy = Resource<PolicySpec>;
export type SecurityPolicyInput = z.input<typeof spec>;

export const SECURITY_POLICIES = defineKind({
  kind: "SecurityPolicy",
  plural: "securitypolicies",
  shortName: "chsp",
  description:
    "A SecurityPolicy gives ProxyHosts access lists, forward auth, security headers, CORS, a rate limit, a web " +
    "application firewall, exploit blocking and CrowdSec bans. It applies to the " +
    "hosts and locations that name it, and to the hosts that it selects by label.",
  spec,
  status: commonStatus,
  columns: [
    { name: "Headers", jsonPath: ".spec.headers.preset" },
    { name: "WAF", jsonPath: ".spec.waf.mode" },
    conditionColumn("Ready", "Ready", "status"),
  ],
  secrets: ({ spec }) => (spec.forwardAuth?.caSecret ? [spec.forwardAuth.caSecret] : []),
});

export const MODULES = ["accessLists", "headers", "rateLimit", "waf", "blockExploits", "crowdsec"] as const;

export type Module = (typeof MODULES)[number];
