import { namesCovering } from "../../api/domain.ts";
import { keyOf } from "../../api/object.ts";
import type { ProxyHost } from "../../api/proxy-host.ts";
import { type Fault, findCondition } from "../../api/status.ts";
import { hasBrokenEscape, normalPath, routeAt } from "../../model/request-path.ts";
import type { RoutingSettings, Site } from "../../model/site.ts";
import type { View } from "../../platform/store/view.ts";
import { claimantsOf } from "../../sources/proxy-host/claims.ts";
import { type Resolution, resolveHost } from "../../sources/proxy-host/resolve.ts";
import { guardsBefore } from "../../sources/proxy-host/spellings.ts";
import { type Client, gateSteps, type Step } from "./gates.ts";

export interface Question {
  https: boolean;
  /** Canonical. */
  domain: string;
  /** As the client spells it. */
  path: string;
  client: Client;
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

interface Served extends Resolution {
  host: ProxyHost;
  site: Site;
}

/** What the proxy does with a request. Pure, and made from the same Site that the proxy is given. */
export function explain(question: Question, world: World): Explanation {
  if (hasBrokenEscape(question.path))
    return concluded([refusal("Path", 400, "a % in the path starts no escape; write it as %25")]);
  const served = servedAt(question.domain, world);
  if (!served) return unserved(question.domain);
  const { location, steps } = walk(question, served, world);
  const programmed = findCondition(served.host.status, "Programmed");
  const isCurrent = served.host.status?.observedGeneration === served.host.metadata.generation;
  const lag = isCurrent ? programmed?.message : "the operator has not seen the host's latest edit";
  const warning = isCurrent && programmed?.status === "True" ? undefined : `The proxies may differ: ${lag}`;
  return { host: keyOf(served.host.metadata), location, ...concluded(steps), warning };
}

export function unserved(domain: string): Explanation {
  return concluded([refusal("Host", 404, `no ProxyHost serves ${domain}`)]);
}

function servedAt(domain: string, { view, settings }: World): Served | undefined {
  for (const name of namesCovering(domain)) {
    for (const host of claimantsOf(name, view)) {
      const resolution = resolveHost(host, { view, settings, holders: new Map() });
      if (resolution.site?.domains.includes(name)) return { ...resolution, host, site: resolution.site };
    }
  }
  return undefined;
}

function walk(
  { https, path, client }: Question,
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
  const route = routeAt(site.routes, normal);
  if (!route) return { steps: [...steps, refusal("Path", 404, `no location covers ${normal}`)] };

  const faults = [...served.unresolved, ...served.invalid];
  const guards = [...guardsBefore(route, site.routes, normal), route.guard];
  if (site.suspendedUntil) {
    steps.push({ gate: "BreakGlass", outcome: "Pass", detail: `the gates are suspended until ${site.suspendedUntil}` });
  } else if (guards.some(({ closed }) => closed)) {
    steps.push(refusal("AccessList", 403, `closed to everyone: ${listed(faults)}`));
  } else {
    steps.push(...guards.flatMap((guard) => gateSteps(guard, client, world)));
  }
  const login = guards.find((guard) => guard.login)?.login;
  if (login?.operator)
    steps.push({ gate: "Login", outcome: "Depends", detail: "only signed-in users with access to this host" });
  else if (login) steps.push(refusal("Login", 403, listed(faults)));
  if (route.target.type === "refuse") steps.push(refusal("Upstream", 503, listed(faults)));
  return { location: route.prefix || "/", steps };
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
