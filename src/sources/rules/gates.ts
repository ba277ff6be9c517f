import type { AccessList } from "../../api/access-list.ts";
import { hostPort } from "../../api/address.ts";
import { SERVICES } from "../../api/core.ts";
import type { Resource } from "../../api/kind.ts";
import { type KubeObject, keyOf, referenceKey } from "../../api/object.ts";
import { SECURITY_POLICIES, type SecurityPolicy } from "../../api/security-policy.ts";
import { awaiting, type Fault, isFault, stalled } from "../../api/status.ts";
import { type Gate, gateId, type LoginGate } from "../../model/gates.ts";
import type { Rule } from "../../model/rule.ts";
import type { Passwords } from "../../platform/pki/htpasswd.ts";
import { follow } from "../../platform/store/references.ts";
import type { View } from "../../platform/store/view.ts";
import { passwordsOf } from "./passwords.ts";
import { listsOf } from "./policies.ts";
import { policyFilters, policyGates } from "./policy-gates.ts";
import { type Applying, inForce, isOn, policiesApplying, sectionsOf } from "./sections.ts";
import type { HostContext } from "./source.ts";

/** A list or policy that a rule asks for. */
export interface Named<T extends Resource> {
  /** Where it is asked for, for messages. */
  field: string;
  object: T | Fault;
  /** What its rows are called, if not by its key. */
  rowKey?: string;
}

interface NamedPolicy extends Named<SecurityPolicy> {
  /** Set if the policy is a fault, but is known to hold no sign-in. */
  lacksSignIn?: boolean;
}

/** The policy that a reference names. */
export function namedPolicy(reference: { field: string; from: KubeObject; to: string }, view: View): NamedPolicy {
  const stored = view.get(SECURITY_POLICIES, referenceKey(reference.from.metadata, reference.to));
  const lacksSignIn = stored && !stored.incomplete && !stored.spec.forwardAuth;
  return { field: reference.field, object: follow(SECURITY_POLICIES, reference, view), lacksSignIn };
}

export interface Protection {
  lists: Named<AccessList>[];
  policy?: NamedPolicy;
  /** Where sign-in is asked for, if it is. */
  loginField?: string;
}

/** The gates and headers of one rule. If a list or policy is missing or broken, the gates refuse everyone. */
export function resolveProtection(protection: Protection, context: HostContext): Pick<Rule, "gates" | "filters"> {
  const { lists, policy: named, loginField } = protection;
  const policies = policiesApplying(isFault(named?.object) ? undefined : named?.object, named?.rowKey, context);
  const all = [
    ...faultyPolicyGates(named, policies, context),
    ...accessGates(lists, policies, context),
    ...policyGates(policies, context),
  ];
  const gates = [...new Map(all.map((gate) => [gateId(gate), gate])).values()];
  if (loginField) gates.push(loginGate(loginField, context));
  return { gates, filters: policyFilters(policies, context) };
}

/** A missing or unreadable policy may hold sign-in, so no break-glass or switch in the chart opens its rules. */
function faultyPolicyGates(
  named: NamedPolicy | undefined,
  policies: readonly Applying[],
  context: HostContext,
): Gate[] {
  const unreadable = policies.flatMap(({ policy }) =>
    policy.incomplete ? faultIn("SecurityPolicy", policy, policy.incomplete) : [],
  );
  const faults = [named?.object, ...unreadable].filter(isFault);
  context.findings.unresolved.push(...faults);
  if (faults.length === 0) return [];
  if (unreadable.length > 0 || !named?.lacksSignIn) return [{ type: "UnknownPolicy" }];
  // With every module off, nothing that the policy says would apply.
  return Object.values(context.settings.security.modules).includes(true) ? [{ type: "Closed" }] : [];
}

/** The gates of a rule's own lists and of those that its policies add. */
function accessGates(lists: Named<AccessList>[], policies: readonly Applying[], context: HostContext): Gate[] {
  const { view, findings } = context;
  const resolved = lists.length > 0 && isOn("accessLists", context) ? lists.map((list) => listGates(list, view)) : [];
  // An empty section counts only if it comes first, since it takes nothing from a mandatory one.
  const sections = sectionsOf("accessLists", policies, context).filter(({ value }, n) => n === 0 || value.length > 0);
  for (const { policy } of inForce(sections, context)) {
    for (const one of policyListGates(policy, view)) {
      resolved.push(isFault(one) ? faultIn("SecurityPolicy", policy, one) : one);
    }
  }
  findings.unresolved.push(...resolved.filter(isFault));
  return resolved.flatMap((one): Gate[] => (isFault(one) ? [{ type: "Closed" }] : one));
}

/** For each list that a policy names, its gates or why it has none. */
export function policyListGates(policy: SecurityPolicy, view: View): (Gate[] | Fault)[] {
  return listsOf(policy, view).map((list) => listGates(list, view));
}

function faultIn(what: string, { metadata }: Resource, fault: Fault): Fault {
  return { ...fault, message: `${what} "${keyOf(metadata)}": ${fault.message}` };
}

function listGates({ field, object: list, rowKey }: Named<AccessList>, view: View): Gate[] | Fault {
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
  const source = { key: keyOf(list.metadata), rowKey: rowKey + combination };
  const gates: Gate[] = [{ type: "AccessList", source, allow, deny, passwordSuffices: exempt !== undefined }];
  if (!basicAuth || !passwords) return gates;
  return [
    ...gates,
    { type: "Password", source, secret: referenceKey(list.metadata, basicAuth.secret), passwords, exempt },
  ];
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
