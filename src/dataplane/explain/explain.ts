import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import { type Fault, findCondition } from "../../api/status.ts";
import { describeConditions, type RequestDetails } from "../../model/conditions.ts";
import type { Match } from "../../model/match.ts";
import { isTooLongToRead } from "../../model/path-text.ts";
import { hasBrokenEscape, isAmbiguousFor, isReadAsText, normalPath, ruleAt } from "../../model/request-path.ts";
import { gatesBefore } from "../../model/spellings.ts";
import type { View } from "../../platform/store/view.ts";
import { explainClientCertificates } from "../caddy/client-certificates.ts";
import type { Client, Step } from "../caddy/gates/gate-kind.ts";
import { explainGates, isSuspendable } from "../caddy/gates/table.ts";
import { actionSteps } from "./action-steps.ts";
import { errorPageSteps } from "./error-pages.ts";
import { entryPointSteps, type Served, servedAt } from "./served.ts";

export interface Question {
  https: boolean;
  /** Canonical. */
  domain: string;
  /** As the client spells it. */
  path: string;
  client: Client;
  /** By default, any at which the domain has a host. */
  entryPoint?: string;
  /** By default, a GET without headers or query. */
  details?: RequestDetails;
}

export interface World {
  view: View;
  settings: RoutingSettings;
  /** CIDRs that CrowdSec bans. */
  bans: readonly string[];
}

export interface Explanation {
  /** Conditional: the address is admitted, and the rest depends on the request. */
  verdict: "Admitted" | "Conditional" | "Refused";
  /** That of a refusal. */
  status?: number;
  host?: string;
  location?: string;
  /** In the order in which the request meets them, up to the one that refuses it. */
  steps: Step[];
  /** Why the proxies may be doing something else. */
  warning?: string;
}

const LEFT_OUT = "the Ingress that guards this path is left out; see its Events";

/** What the proxy does with a request. Pure, and made from the same VirtualHost that the proxy is given. */
export function explain(question: Question, world: World): Explanation {
  if (hasBrokenEscape(question.path))
    return concluded([refusal("Path", 400, "a % in the path starts no escape; write it as %25")]);
  const served = servedAt(question.domain, question.entryPoint, world);
  if (!served) return unserved(question.domain, question.entryPoint);
  const { location, steps } = walk(question, served, world);
  steps.unshift(...errorPageSteps(served.site, world.view));
  steps.unshift(...entryPointSteps(served, question.entryPoint));
  return { host: served.key, location, ...concluded(steps), warning: warningOn(served.key, world.view) };
}

function warningOn(hostKey: string, view: View): string | undefined {
  const host = view.get(PROXY_HOSTS, hostKey);
  const programmed = findCondition(host?.status, "Programmed");
  const isCurrent = host && host.status?.observedGeneration === host.metadata.generation;
  if (isCurrent && programmed?.status === "True") return undefined;
  return `The proxies may differ: ${isCurrent ? programmed?.message : "the operator has not seen the host's latest edit"}`;
}

export function unserved(domain: string, entryPoint?: string): Explanation {
  const where = entryPoint ? ` at the entry point ${entryPoint}` : "";
  return concluded([refusal("Host", 404, `no ProxyHost serves ${domain}${where}`)]);
}

function walk(
  { https, path, client, details }: Question,
  served: Served,
  world: World,
): Pick<Explanation, "location" | "steps"> {
  const { site } = served;
  const normal = normalPath(path);
  if (!normal) return { steps: [refusal("Path", 400, "the path hides a dot segment")] };
  if (https && site.https === "Off")
    return { steps: [refusal("Scheme", 404, "spec.tls.enabled is false; use http://")] };
  const steps: Step[] = [];
  if (!https && site.https === "Forced")
    steps.push({ gate: "Scheme", outcome: "Pass", detail: "redirected to HTTPS first" });
  const faults = listed([...served.unresolved, ...served.invalid]);
  steps.push(...explainClientCertificates(site, https, faults));
  if (site.rules.some(({ match }) => isReadAsText(match.path)) && isTooLongToRead(normal))
    return { steps: [...steps, refusal("Path", 414, "the path is too long for a host with StartsWith or Regex")] };
  const rule = ruleAt(site.rules, normal, details);
  if (!rule) return { steps: [...steps, refusal("Path", 404, `no location covers ${normal}`)] };
  if (isAmbiguousFor(rule.match.path, normal))
    return { steps: [...steps, refusal("Path", 400, `only some apps read it as under ${rule.match.path.value}`)] };

  if (site.breakGlassUntil) {
    steps.push({
      gate: "BreakGlass",
      outcome: "Pass",
      detail: `the gates are suspended until ${site.breakGlassUntil}`,
    });
  }
  for (const gates of [...gatesBefore(rule, site.rules, normal, details), rule.gates]) {
    const inForce = gates.filter((gate) => !(site.breakGlassUntil && isSuspendable(gate)));
    steps.push(...explainGates(inForce, { client, bans: world.bans, faults }));
  }
  if (rule.action.type === "Unavailable") steps.push(refusal("Upstream", 503, faults || LEFT_OUT));
  else steps.push(...actionSteps(rule));
  return { location: describeMatch(rule.match), steps };
}

function describeMatch({ path, when }: Match): string {
  const type = isReadAsText(path) ? `${path.type} ` : "";
  return `${type}${path.value || "/"}${when ? ` when ${describeConditions(when)}` : ""}`;
}

function listed(faults: readonly Fault[]): string {
  return [...new Set(faults.map(({ message }) => message))].join("; ");
}

function refusal(gate: string, status: number, detail: string): Step {
  return { gate, outcome: "Refuse", status, detail };
}

function concluded(steps: Step[]): Pick<Explanation, "verdict" | "status" | "steps"> {
  const end = steps.findIndex(({ outcome }) => outcome === "Refuse");
  if (end >= 0) return { verdict: "Refused", status: steps[end]?.status, steps: steps.slice(0, end + 1) };
  return { verdict: steps.some(({ outcome }) => outcome === "Depends") ? "Conditional" : "Admitted", steps };
}
