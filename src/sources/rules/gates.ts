import type { AccessList } from "../../api/access-list.ts";
import { hostPort } from "../../api/address.ts";
import { SERVICES } from "../../api/core.ts";
import type { Resource } from "../../api/kind.ts";
import { keyOf, referenceKey } from "../../api/object.ts";
import type { Module, PolicySpec, SecurityPolicy } from "../../api/security-policy.ts";
import { awaiting, type Fault, isFault, stalled } from "../../api/status.ts";
import type { Gate, GateSource, LoginGate } from "../../model/gates.ts";
import type { Rule } from "../../model/rule.ts";
import type { Passwords } from "../../platform/pki/htpasswd.ts";
import { memoize } from "../../runtime/memoize.ts";
import { passwordsOf } from "./passwords.ts";
import { headersOf, rateLimitGate, selectingPolicies } from "./policies.ts";
import type { HostContext } from "./source.ts";

/** A list or policy that a rule asks for. */
export interface Named<T extends Resource> {
  /** Where it is asked for, for messages. */
  field: string;
  object: T | Fault;
  /** What its rows are called, if not by its key. */
  rowKey?: string;
}

export interface Protection {
  lists: Named<AccessList>[];
  policy?: Named<SecurityPolicy>;
  /** Where sign-in is asked for, if it is. */
  loginField?: string;
}

/** All the rules of a host are selected by the same policies, so they are looked up once. */
const policiesSelecting = memoize(({ host, view, settings }: HostContext): SecurityPolicy[] =>
  selectingPolicies(host, view, settings.security),
);

/** The gates and headers of one rule. If a list or policy is missing or broken, the gates refuse everyone. */
export function resolveProtection(protection: Protection, context: HostContext): Pick<Rule, "gates" | "filters"> {
  const { lists, policy, loginField } = protection;
  const fromLists =
    lists.length > 0 && isOn("accessLists", context) ? lists.map((list) => listGates(list, context)) : [];
  const fromPolicies = applyPolicies(policy, context);
  const listFaults = fromLists.filter(isFault);
  context.findings.unresolved.push(...listFaults, ...fromPolicies.faults);
  // With every module off, nothing that a missing policy might say would apply.
  const policiesMatter = Object.values(context.settings.security.modules).includes(true);
  const gates: Gate[] = [];
  if (listFaults.length > 0 || (fromPolicies.faults.length > 0 && policiesMatter)) gates.push({ type: "Closed" });
  gates.push(...fromLists.flatMap((one) => (isFault(one) ? [] : one)), ...fromPolicies.gates);
  if (loginField) gates.push(loginGate(loginField, context));
  return { gates, filters: fromPolicies.filters };
}

function isOn(module: Module, { settings, findings }: HostContext): boolean {
  if (!settings.security.modules[module]) findings.switchedOff.add(module);
  return settings.security.modules[module];
}

function sourceOf({ metadata }: Resource, rowKey: string | undefined): GateSource {
  const key = keyOf(metadata);
  return { key, rowKey: rowKey ?? key };
}

function faultIn(what: string, { metadata }: Resource, fault: Fault): Fault {
  return { ...fault, message: `${what} "${keyOf(metadata)}": ${fault.message}` };
}

function listGates({ field, object: list, rowKey }: Named<AccessList>, { view }: HostContext): Gate[] | Fault {
  if (isFault(list)) return list;
  const passwords = list.incomplete ?? passwordsOf(list, view);
  return isFault(passwords) ? faultIn(`${field}: AccessList`, list, passwords) : gatesOfList(list, passwords, rowKey);
}

/**
 * An edit of a list reaches its rows at once, but its sites one by one. So the names of its address sets say how they
 * combine with a password: when `allow` gives way to one, a site that has yet to ask for it still has the old sets.
 */
export function gatesOfList(list: AccessList, passwords: Passwords | undefined, rowKey = keyOf(list.metadata)): Gate[] {
  const { allow, deny, basicAuth } = list.spec;
  // Without `allow`, no address stands in for the password. Otherwise `satisfy: Any` would admit everyone.
  const exempt = basicAuth?.satisfy === "Any" ? allow : undefined;
  const combination = !basicAuth ? "" : exempt ? ":or-password" : ":and-password";
  const source = sourceOf(list, rowKey + combination);
  const gates: Gate[] = [{ type: "AccessList", source, allow, deny, passwordSuffices: exempt !== undefined }];
  if (!basicAuth || !passwords) return gates;
  return [
    ...gates,
    { type: "Password", source, secret: referenceKey(list.metadata, basicAuth.secret), passwords, exempt },
  ];
}

/** Each section comes whole from the first policy that has it: the named one, and then those that select the host. */
function applyPolicies(
  named: Named<SecurityPolicy> | undefined,
  context: HostContext,
): Pick<Rule, "gates" | "filters"> & { faults: Fault[] } {
  const own = named && !isFault(named.object) ? named.object : undefined;
  const ranked = own ? [own, ...policiesSelecting(context)] : policiesSelecting(context);
  function section<M extends Exclude<Module, "accessLists">>(
    module: M,
  ): { value: NonNullable<PolicySpec[M]>; source: GateSource } | undefined {
    const policy = ranked.find(({ spec }) => spec[module] !== undefined);
    const value = policy?.spec[module];
    if (!policy || value === undefined || (value !== false && !isOn(module, context))) return undefined;
    context.findings.policies.add(keyOf(policy.metadata));
    return { value, source: sourceOf(policy, policy === own ? named?.rowKey : undefined) };
  }

  const [headers, rateLimit, waf] = [section("headers"), section("rateLimit"), section("waf")];
  const gates: Gate[] = [];
  if (section("crowdsec")?.value) gates.push({ type: "CrowdSec" });
  if (rateLimit) gates.push(rateLimitGate(keyOf(context.host), rateLimit.source, rateLimit.value));
  if (section("blockExploits")?.value) gates.push({ type: "Exploits" });
  if (waf) gates.push({ type: "WAF", source: waf.source, settings: waf.value });
  const unreadable = ranked.find(({ incomplete }) => incomplete);
  const faults = [
    named?.object,
    unreadable?.incomplete && faultIn("SecurityPolicy", unreadable, unreadable.incomplete),
  ];
  return {
    gates,
    filters: headers ? [{ type: "ResponseHeaders", source: headers.source, edits: headersOf(headers.value) }] : [],
    faults: faults.filter(isFault),
  };
}

function loginGate(field: string, context: HostContext): LoginGate {
  const operator = operatorAddress(field, context);
  if (isFault(operator)) context.findings.unresolved.push(operator);
  return { type: "Login", site: keyOf(context.host), operator: isFault(operator) ? undefined : operator };
}

function operatorAddress(field: string, { view, settings: { portal } }: HostContext): string | Fault {
  if (!portal) return stalled("PortalNotConfigured", `${field}: sign-in needs portal.domain in the chart's values`);
  const address = view.get(SERVICES, portal.service)?.spec.clusterIP;
  return address
    ? hostPort(address, portal.port)
    : awaiting("ServiceNotFound", `${field}: the operator's Service ${portal.service} does not exist`);
}
