import { keyOf } from "../../api/object.ts";
import { MODULES, type Module, type PolicySpec, type SecurityPolicy } from "../../api/security-policy.ts";
import type { GateSource } from "../../model/gates.ts";
import { memoize } from "../../runtime/memoize.ts";
import { isMandatory, selectingPolicies } from "./policies.ts";
import type { HostContext } from "./source.ts";

type SectionName = Exclude<keyof PolicySpec, "hostSelector" | "mandatory" | "sharedWith">;

/** A policy that applies to a rule. */
export interface Applying {
  policy: SecurityPolicy;
  source: GateSource;
  isMandatory: boolean;
}

/** One top-level field of such a policy. */
export interface Section<Name extends SectionName> extends Applying {
  value: NonNullable<PolicySpec[Name]>;
}

/** The policies that select a host, the mandatory ones first. All its rules have the same, so they are looked up once. */
export const policiesSelecting = memoize(({ host, view, settings: { security } }: HostContext): Applying[] =>
  selectingPolicies(host, view, security)
    .map((policy) => ({ policy, source: sourceOf(policy), isMandatory: isMandatory(policy, security) }))
    .sort((a, b) => Number(b.isMandatory) - Number(a.isMandatory)),
);

/** In order of precedence: the mandatory policies, the one that the rule names, and the others that select its host. */
export function policiesApplying(
  named: SecurityPolicy | undefined,
  rowKey: string | undefined,
  context: HostContext,
): Applying[] {
  const selecting = policiesSelecting(context);
  if (!named) return selecting;
  return [
    ...selecting.filter((one) => one.isMandatory),
    { policy: named, source: sourceOf(named, rowKey), isMandatory: false },
    ...selecting.filter((one) => !one.isMandatory),
  ];
}

function sourceOf({ metadata }: SecurityPolicy, rowKey?: string): GateSource {
  const key = keyOf(metadata);
  return { key, rowKey: rowKey ?? key };
}

/** A section of every mandatory policy, and then that of the first other policy that has it. */
export function sectionsOf<Name extends SectionName>(
  name: Name,
  policies: readonly Applying[],
  context: HostContext,
): Section<Name>[] {
  const sections: Section<Name>[] = [];
  for (const applying of policies) {
    const value = applying.policy.spec[name];
    if (value === undefined || value === null) continue;
    // A rule may name a policy that is mandatory for its host anyway.
    if (!sections.some(({ policy }) => policy === applying.policy)) sections.push({ ...applying, value });
    if (!applying.isMandatory) break;
  }
  const module = MODULES.find((one) => one === name);
  const asksForIt = sections.some(({ value }) => (Array.isArray(value) ? value.length > 0 : value !== false));
  return module && asksForIt && !isOn(module, context) ? [] : sections;
}

/** Whether the chart has a module on. If not, the host's status says that it asks for one that is off. */
export function isOn(module: Module, { settings, findings }: HostContext): boolean {
  if (!settings.security.modules[module]) findings.switchedOff.add(module);
  return settings.security.modules[module];
}

/** Lists the policies of these sections in the host's `status.policies`. */
export function inForce<T extends Applying>(sections: T[], { findings }: HostContext): T[] {
  for (const { source } of sections) findings.policies.add(source.key);
  return sections;
}
