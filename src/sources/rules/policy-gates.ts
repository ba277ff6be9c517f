import { keyOf } from "../../api/object.ts";
import type { Gate, GateOf } from "../../model/gates.ts";
import type { ResponseFilter } from "../../model/rule.ts";
import { corsOf } from "./cors.ts";
import { forwardAuthGate } from "./forward-auth.ts";
import { headersOf, rateLimitGate } from "./policies.ts";
import { type Applying, inForce, policiesSelecting, type Section, sectionsOf } from "./sections.ts";
import type { HostContext } from "./source.ts";
import { limitIncludes, strictestOf, wafIncludes } from "./strictness.ts";

/** The gates of every section but `accessLists`. Whatever a mandatory policy refuses stays refused. */
export function policyGates(policies: readonly Applying[], context: HostContext): Gate[] {
  const gates: Gate[] = [];
  if (isSwitchedOn("crowdsec", policies, context)) gates.push({ type: "CrowdSec" });
  const cors = corsSection(policies, context);
  if (cors) gates.push({ type: "Preflight", source: cors.source, settings: corsOf(cors.value) });
  gates.push(...rateLimitGates(policies, context));
  if (isSwitchedOn("blockExploits", policies, context)) gates.push({ type: "Exploits" });
  gates.push(...wafGates(policies, context));
  for (const { source, value } of inForce(sectionsOf("forwardAuth", policies, context), context)) {
    gates.push(forwardAuthGate(source, value, context));
  }
  return gates;
}

function isSwitchedOn(
  name: "crowdsec" | "blockExploits",
  policies: readonly Applying[],
  context: HostContext,
): boolean {
  const sections = sectionsOf(name, policies, context);
  const isOn = sections.some(({ value }) => value);
  inForce(
    sections.filter(({ value }) => value === isOn),
    context,
  );
  return isOn;
}

/** CORS only grants, so to add to a mandatory policy's would be to weaken it. */
function corsSection(policies: readonly Applying[], context: HostContext): Section<"cors"> | undefined {
  return inForce(sectionsOf("cors", policies, context).slice(0, 1), context)[0];
}

function rateLimitGates(policies: readonly Applying[], context: HostContext): Gate[] {
  const limits = sectionsOf("rateLimit", policies, context).map((section) => ({
    ...section,
    gate: rateLimitGate(keyOf(context.host), section.source, section.value),
  }));
  // A mandatory limit stays even beside a stricter one, whose buckets and exemptions the host could change at will.
  const binding = limits.filter(
    ({ gate, isMandatory }) =>
      isMandatory || !limits.some((other) => other.isMandatory && limitIncludes(other.gate, gate)),
  );
  return inForce(binding, context).map(({ gate }) => gate);
}

/** An inspection is costly, so a WAF is left out if another refuses all that it would. */
function wafGates(policies: readonly Applying[], context: HostContext): GateOf<"WAF">[] {
  const sections = sectionsOf("waf", policies, context);
  const kept = strictestOf(sections, (a, b) => wafIncludes(a.value, b.value));
  const replaced = inForce(
    sections.filter((section) => section.isMandatory && !kept.includes(section)),
    context,
  );
  // An edit of a policy reaches its row at once, but its sites one by one. A WAF that stands in for mandatory ones
  // therefore has a row of its own, which no version that is too weak to stand in is ever written to.
  const suffix = replaced.map(({ source }) => `:for:${source.key}`).join("");
  return inForce(kept, context).map(({ source, value }) => ({
    type: "WAF",
    source: { ...source, rowKey: source.rowKey + suffix },
    settings: value,
  }));
}

/** The headers and CORS of a rule's ordinary policies, over which the host's own edits have the last word. */
export function policyFilters(policies: readonly Applying[], context: HostContext): ResponseFilter[] {
  return filtersOf(policies, context, false);
}

/** The headers and CORS of a host's mandatory policies, which have the last word on all its responses. */
export function mandatoryFilters(context: HostContext): ResponseFilter[] | undefined {
  const mandatory = policiesSelecting(context).filter(({ isMandatory }) => isMandatory);
  return mandatory.length > 0 ? filtersOf(mandatory, context, true) : undefined;
}

function filtersOf(policies: readonly Applying[], context: HostContext, isMandatory: boolean): ResponseFilter[] {
  const filters = headerSections(policies, context)
    .filter((section) => section.isMandatory === isMandatory)
    .map(({ source, value }): ResponseFilter => ({ type: "ResponseHeaders", source, edits: headersOf(value) }));
  const cors = corsSection(policies, context);
  if (cors?.isMandatory === isMandatory)
    filters.push({ type: "Cors", source: cors.source, settings: corsOf(cors.value) });
  return filters;
}

/** For each header the earliest section wins, so one that has only headers of earlier ones is left out. */
function headerSections(policies: readonly Applying[], context: HostContext): Section<"headers">[] {
  const taken = new Set<string>();
  const sections = sectionsOf("headers", policies, context).filter(({ value }, position) => {
    const { set, remove } = headersOf(value);
    const before = taken.size;
    for (const name of [...Object.keys(set), ...remove]) taken.add(name.toLowerCase());
    return position === 0 || taken.size > before;
  });
  return inForce(sections, context);
}
