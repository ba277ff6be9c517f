import { ACCESS_LISTS, type AccessList } from "../../api/access-list.ts";
import { hostPort } from "../../api/address.ts";
import { breakGlassIn } from "../../api/break-glass.ts";
import { SECRETS, SERVICES } from "../../api/core.ts";
import { keyOf } from "../../api/object.ts";
import type { ProxyHost } from "../../api/proxy-host.ts";
import type { Module } from "../../api/security-policy.ts";
import { type PolicySpec, SECURITY_POLICIES, type SecurityPolicy } from "../../api/security-policy.ts";
import { awaiting, type Fault, isFault, stalled } from "../../api/status.ts";
import type { Guard, ListGate, RoutingSettings } from "../../model/site.ts";
import { follow } from "../../platform/store/references.ts";
import type { View } from "../../platform/store/view.ts";
import { passwordsOf } from "../rules/passwords.ts";
import { headersOf, rateLimitOf, selectingPolicies } from "../rules/policies.ts";

interface Context {
  host: ProxyHost;
  view: View;
  settings: RoutingSettings;
}

interface Place {
  field: string;
  accessLists?: string[];
  securityPolicy?: string;
  login?: boolean;
}

export interface Guarding {
  guard: Guard;
  faults: Fault[];
  /** The keys of the policies that gave a section. */
  policies: string[];
  /** What the place asks for, but the chart has switched off. */
  switchedOff: Module[];
}

/** What protects one location: its own lists and policy, else the host's, and then the policies that select the host. */
export function resolveGuard(place: Place, context: Context): Guarding {
  const { host, view, settings } = context;
  const switchedOff: Module[] = [];
  function isOn(module: Module): boolean {
    if (!settings.security.modules[module]) switchedOff.push(module);
    return settings.security.modules[module];
  }

  const wanted = place.accessLists ?? host.spec.accessLists;
  const lists = (wanted.length > 0 && isOn("accessLists") ? wanted : []).map((to, position) =>
    listGate(`${place.accessLists ? place.field : "spec"}.accessLists[${position}]`, to, context),
  );

  const to = place.securityPolicy ?? host.spec.securityPolicy;
  const field = `${place.securityPolicy === undefined ? "spec" : place.field}.securityPolicy`;
  const named = to ? follow(SECURITY_POLICIES, { field, from: host, to }, view) : undefined;
  const ranked = [...(named && !isFault(named) ? [named] : []), ...selectingPolicies(host, view, settings.security)];
  const policies: string[] = [];
  /** A section comes whole from the first policy that has it. */
  function section<M extends Exclude<Module, "accessLists">>(
    module: M,
  ): [NonNullable<PolicySpec[M]>, SecurityPolicy] | undefined {
    const policy = ranked.find(({ spec }) => spec[module] !== undefined);
    const value = policy?.spec[module];
    if (!policy || value === undefined || (value !== false && !isOn(module))) return undefined;
    policies.push(keyOf(policy.metadata));
    return [value, policy];
  }
  const [headers, rateLimit] = [section("headers"), section("rateLimit")];

  // With every module off, nothing that a missing policy might say would apply.
  const isMoot = isFault(named) && !Object.values(settings.security.modules).includes(true);
  const faults = [...lists, named].filter(isFault);
  const wantsLogin = place.login ?? host.spec.login;
  const operator = wantsLogin ? operatorAddress(place.login ? place.field : "spec", context) : undefined;
  const guard: Guard = {
    closed: faults.length > 0 && !isMoot,
    headers: headers && headersOf(headers[0]),
    crowdsec: section("crowdsec")?.[0] ?? false,
    accessLists: lists.flatMap((list) => (isFault(list) ? [] : list)),
    rateLimit: rateLimit && rateLimitOf(host, rateLimit[1], rateLimit[0]),
    blockExploits: section("blockExploits")?.[0] ?? false,
    waf: section("waf")?.[0],
    login:
      operator === undefined
        ? undefined
        : { site: keyOf(host.metadata), operator: isFault(operator) ? undefined : operator },
  };
  return { guard, faults: [...faults, operator].filter(isFault), policies, switchedOff };
}

function operatorAddress(field: string, { view, settings: { portal } }: Context): string | Fault {
  if (!portal)
    return stalled("PortalNotConfigured", `${field}.login: sign-in needs portal.domain in the chart's values`);
  const address = view.get(SERVICES, portal.service)?.spec.clusterIP;
  return address
    ? hostPort(address, portal.port)
    : awaiting("ServiceNotFound", `${field}.login: the operator's Service ${portal.service} does not exist`);
}

function listGate(field: string, to: string, { host, view }: Context): ListGate | Fault {
  const list = follow(ACCESS_LISTS, { field, from: host, to }, view);
  if (isFault(list)) return list;
  const key = keyOf(list.metadata);
  const passwords = passwordsOf(list, view);
  if (isFault(passwords)) return { ...passwords, message: `${field}: AccessList "${key}": ${passwords.message}` };
  return { key, password: passwordRule(list) };
}

/** Without `allow` no address stands in for the password, or `satisfy: Any` would admit everyone. */
function passwordRule({ spec }: AccessList): ListGate["password"] {
  if (!spec.basicAuth) return undefined;
  return spec.basicAuth.satisfy === "Any" && spec.allow ? "UnlessAllowed" : "Always";
}

export function hasGates({ closed, crowdsec, accessLists, rateLimit, blockExploits, waf }: Guard): boolean {
  return closed || crowdsec || blockExploits || accessLists.length > 0 || Boolean(rateLimit ?? waf);
}

/** The end of the break-glass that covers a host now, if one does. */
export function suspendedUntil({ host, view, settings }: Context): string | undefined {
  const suspension = breakGlassIn(view.get(SECRETS, settings.security.breakGlassSecret));
  if (!suspension || (suspension.hosts.length > 0 && !suspension.hosts.includes(keyOf(host.metadata))))
    return undefined;
  return view.reached(Date.parse(suspension.until)) ? undefined : suspension.until;
}
