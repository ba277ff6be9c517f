import { ACCESS_LISTS, type AccessList } from "../../api/access-list.ts";
import type { HeaderEdits } from "../../api/fields.ts";
import { isVisibleFrom } from "../../api/kind.ts";
import { byAge, type Metadata } from "../../api/object.ts";
import { type PolicySpec, SECURITY_POLICIES, type SecurityPolicy } from "../../api/security-policy.ts";
import { selects } from "../../api/selector.ts";
import type { SecuritySettings } from "../../api/settings/routing.ts";
import type { Fault } from "../../api/status.ts";
import { durationMs } from "../../api/units.ts";
import type { GateSource, RateLimitGate } from "../../model/gates.ts";
import { follow } from "../../platform/store/references.ts";
import type { Index } from "../../platform/store/store.ts";
import type { View } from "../../platform/store/view.ts";
import { memoize } from "../../runtime/memoize.ts";
import { HEADER_PRESETS, RATE_PRESETS } from "./presets.ts";

const SELECTING: Index<SecurityPolicy> = {
  name: "selecting-policy",
  of: SECURITY_POLICIES,
  values: ({ metadata, spec }) => (spec.hostSelector ? [metadata.namespace ?? ""] : []),
};

/**
 * The policies that select a host: its own namespace's first, then the oldest. Only a namespace that the chart names
 * may select in others, or any tenant could put headers and limits on everyone's hosts.
 */
export function selectingPolicies(
  metadata: Metadata,
  view: View,
  { policyNamespaces }: SecuritySettings,
): SecurityPolicy[] {
  return [...new Set([metadata.namespace ?? "", ...policyNamespaces])]
    .flatMap((namespace) => view.find(SELECTING, namespace).sort(byAge))
    .filter((policy) => isVisibleFrom(policy, metadata.namespace))
    .filter(({ spec }) => spec.hostSelector && selects(spec.hostSelector, metadata.labels));
}

/** Outside the trusted namespaces, `mandatory` has no effect, and the policy is an ordinary one. */
export function isMandatory({ metadata, spec }: SecurityPolicy, { policyNamespaces }: SecuritySettings): boolean {
  return spec.mandatory === true && policyNamespaces.includes(metadata.namespace ?? "");
}

/** The lists that a policy names. They must be shared with the policy's namespace, and need not be with its hosts'. */
export function listsOf(policy: SecurityPolicy, view: View): { field: string; object: AccessList | Fault }[] {
  return (policy.spec.accessLists ?? []).map((to, position) => {
    const field = `spec.accessLists[${position}]`;
    return { field, object: follow(ACCESS_LISTS, { field, from: policy, to }, view) };
  });
}

/** The policy's own edits on top of its preset. */
export const headersOf = memoize(({ preset, set, remove }: NonNullable<PolicySpec["headers"]>): HeaderEdits => {
  const overridden = new Set([...Object.keys(set), ...remove].map((name) => name.toLowerCase()));
  const fromPreset = Object.entries(preset ? HEADER_PRESETS[preset] : {}).filter(
    ([name]) => !overridden.has(name.toLowerCase()),
  );
  return { set: { ...Object.fromEntries(fromPreset), ...set }, remove };
});

export function rateLimitGate(
  hostKey: string,
  source: GateSource,
  limit: NonNullable<PolicySpec["rateLimit"]>,
): RateLimitGate {
  const { preset, requests = 1, per, burst, exempt } = limit;
  const rate = preset ? RATE_PRESETS[preset] : { perSecond: (requests * 1_000) / durationMs(per), burst: requests };
  const bucket = `${hostKey} ${source.key}`;
  return { type: "RateLimit", source, bucket, perSecond: rate.perSecond, burst: burst ?? rate.burst, exempt };
}
