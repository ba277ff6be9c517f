import { z } from "zod";
import { address, duration, headerEdits, sharedWith } from "./fields.ts";
import { conditionColumn, defineKind, type Resource } from "./kind.ts";
import { avoids, exactlyOne, matches, text, withRules } from "./rules.ts";
import { labelSelector } from "./selector.ts";
import { commonStatus } from "./status.ts";

const headers = headerEdits.extend({
  preset: z
    .enum(["Basic", "ApiFriendly", "Strict", "Paranoid"])
    .optional()
    .describe("A ready-made set, under set and remove."),
});

const count = z.int().min(1).max(1_000_000_000);

const rateLimit = withRules(
  z.strictObject({
    preset: z.enum(["Website", "Login", "Api", "Static"]).optional().describe("Instead of requests."),
    requests: count.optional().describe("The sustained rate for each client."),
    per: duration.default("1s").describe("The time that requests is counted over."),
    burst: count.optional().describe("How many may come at once. By default requests, or the preset's."),
    exempt: z.array(address).max(1_000).default([]).describe("Addresses and ranges that are not limited."),
  }),
  exactlyOne("preset", "requests"),
);

const ruleIds = z.array(z.int().min(1).max(99_999_999)).max(500).default([]);

const exclusion = z.strictObject({
  path: text(
    256,
    matches(/^\/[-A-Za-z0-9_./~]*$/, "must be a path prefix such as /upload, of letters, digits and -_./~"),
    avoids(/\/\.\.?(\/|$)/, "must not contain . or .. segments"),
  ).describe("A prefix of whole segments."),
  rules: ruleIds.describe("The rules that are off there. Without any, the whole WAF is."),
});

const waf = z.strictObject({
  mode: z.enum(["Block", "Detect"]).default("Block").describe("Detect only logs."),
  paranoiaLevel: z.int().min(1).max(4).default(1).describe("Higher levels catch more, and refuse more by mistake."),
  excludeRules: ruleIds.describe("The ids of rules that are off everywhere."),
  exclusions: z.array(exclusion).max(100).default([]).describe("Exceptions by path."),
});

const spec = z.strictObject({
  hostSelector: labelSelector.nullish().describe("Apply to every host with these labels. {} selects all."),
  headers: headers.optional().describe("Response headers, also on Charon's own refusals."),
  rateLimit: rateLimit.optional().describe("A token bucket for each client of each host."),
  waf: waf.optional().describe("Coraza with the OWASP Core Rule Set."),
  blockExploits: z.boolean().optional().describe("Refuse the usual scanner paths and traversal."),
  crowdsec: z.boolean().optional().describe("Refuse the clients that CrowdSec bans."),
  sharedWith,
});

export type PolicySpec = z.output<typeof spec>;
export type SecurityPolicy = Resource<PolicySpec>;
export type SecurityPolicyInput = z.input<typeof spec>;

export const SECURITY_POLICIES = defineKind({
  kind: "SecurityPolicy",
  plural: "securitypolicies",
  shortName: "chsp",
  description: "Security headers, a rate limit, a web application firewall and CrowdSec, for one host or many.",
  spec,
  status: commonStatus,
  columns: [
    { name: "Headers", jsonPath: ".spec.headers.preset" },
    { name: "WAF", jsonPath: ".spec.waf.mode" },
    conditionColumn("Ready", "Ready", "status"),
  ],
});

export const MODULES = ["accessLists", "headers", "rateLimit", "waf", "blockExploits", "crowdsec"] as const;

export type Module = (typeof MODULES)[number];
