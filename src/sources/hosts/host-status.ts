import { isDefaultSite, unlessDefault } from "../../api/entry-point.ts";
import { MAINTENANCE } from "../../api/pages.ts";
import type { ProxyHost, ProxyHostStatus } from "../../api/proxy-host.ts";
import {
  type Condition,
  conditionOf,
  type Fault,
  type Finding,
  judge,
  readiness,
  requestOf,
} from "../../api/status.ts";
import type { Resolution } from "./resolve.ts";

const DISABLED = { reason: "Disabled", message: "spec.enabled is false, so nothing is served" };
const NO_DOMAIN = { reason: "NotAccepted", message: "The host holds none of its domains" };

/**
 * `delivery` is what keeps the ready proxies from holding the host as resolved, if anything. `isSiteHeld` says that
 * they hold its site, which can be so while they refuse a list that it needs.
 */
export function hostStatus(
  host: ProxyHost,
  resolution: Resolution,
  delivery: Fault[],
  isSiteHeld: boolean,
): ProxyHostStatus {
  const { site, url, coverage, invalid, unresolved } = resolution;
  const idle = resolution.isDisabled ? DISABLED : NO_DOMAIN;
  const whileServed = (condition: Condition): Condition =>
    site ? condition : conditionOf(condition.type, false, idle);
  const isInMaintenance = site?.rules.some(({ gates }) => gates.some(({ type }) => type === "Maintenance"));
  const serving = isInMaintenance
    ? { reason: "Maintenance", message: `Serving the maintenance page at ${url ?? "no entry point"}` }
    : { reason: "Serving", message: `Serving ${url}` };
  return {
    url,
    addresses: resolution.addresses,
    domains: site?.domains,
    entryPoints: resolution.entryPoints && unlessDefault(resolution.entryPoints),
    policies: resolution.policies?.length ? resolution.policies : undefined,
    breakGlass: site?.breakGlassUntil ? { until: site.breakGlassUntil, programmed: isSiteHeld } : undefined,
    lastHandledRequest: requestOf(host),
    conditions: [
      ...readiness([...invalid, ...unresolved, ...delivery, ...coverage.faults], site ? serving : DISABLED),
      judge("Accepted", invalid, { reason: "Accepted", message: "The spec is valid" }),
      judge("ResolvedRefs", unresolved, { reason: "ResolvedRefs", message: "Every reference is resolved" }),
      whileServed(judge("Programmed", delivery, { reason: "Programmed", message: "Every ready proxy has the host" })),
      whileServed(judge("CertificateReady", coverage.faults, certified(resolution))),
      ...(isInMaintenance ? [conditionOf(MAINTENANCE, true, serving)] : []),
      ...protection(resolution, isSiteHeld ? undefined : delivery[0]),
    ],
  };
}

function certified({ site }: Resolution): Finding {
  if (site?.https === "Off") return { reason: "NotRequired", message: "spec.tls.enabled is false" };
  if (!site || !isDefaultSite(site)) return { reason: "CertificateReady", message: "Every domain has a certificate" };
  return { reason: "NotRequired", message: "A default site presents spec.tls.certificate, or else a placeholder" };
}

/** The Protected condition, which only a host that asks for protection has. */
function protection(
  { site, policies = [], switchedOff = [] }: Resolution,
  unacknowledged: Fault | undefined,
): Condition[] {
  const say = (holds: boolean | undefined, reason: string, message: string): Condition[] => [
    conditionOf("Protected", holds, { reason, message }),
  ];
  if (site?.breakGlassUntil) {
    return say(false, "BreakGlass", `Every gate but sign-in is suspended until ${site.breakGlassUntil}`);
  }
  if (switchedOff.length > 0) {
    return say(false, "SwitchedOff", `The chart has switched off, or not set up: ${switchedOff.join(", ")}`);
  }
  if (policies.length === 0 && !site?.rules.some(({ gates }) => gates.some(({ type }) => type !== "Maintenance")))
    return [];
  if (unacknowledged) return say(undefined, unacknowledged.reason, unacknowledged.message);
  return say(true, "Enforced", "Its access lists and policies are in force");
}
