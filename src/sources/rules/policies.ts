import type { HeaderEdits } from "../../api/fields.ts";
import { isVisibleFrom } from "../../api/kind.ts";
import { byAge, keyOf } from "../../api/object.ts";
import type { ProxyHost } from "../../api/proxy-host.ts";
import { type PolicySpec, SECURITY_POLICIES, type SecurityPolicy } from "../../api/security-policy.ts";
import { selects } from "../../api/selector.ts";
import { durationMs } from "../../api/units.ts";
import type { RateLimit, SecuritySettings } from "../../model/site.ts";
import type { Index } from "../../platform/store/store.ts";
import type { View } from "../../platform/store/view.ts";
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
  { metadata }: ProxyHost,
  view: View,
  { policyNamespaces }: SecuritySettings,
): SecurityPolicy[] {
  return [...new Set([metadata.namespace ?? "", ...policyNamespaces])]
    .flatMap((namespace) => view.find(SELECTING, namespace).sort(byAge))
    .filter((policy) => isVisibleFrom(policy, metadata.namespace))
    .filter(({ spec }) => spec.hostSelector && selects(spec.hostSelector, metadata.labels));
}

export function headersOf({ preset, set, remove }: NonNullable<PolicySpec["headers"]>): HeaderEdits {
  const overridden = new Set([...Object.keys(set), ...remove].map((name) => name.toLowerCase()));
  const ready = Object.entries(preset ? HEADER_PRESETS[preset] : {}).filter(
    ([name]) => !overridden.has(name.toLowerCase()),
  );
  return { set: { ...Object.fromEntries(ready), ...set }, remove };
}

export function rateLimitOf(
  host: ProxyHost,
  policy: SecurityPolicy,
  limit: NonNullable<PolicySpec["rateLimit"]>,
): RateLimit {
  const { preset, requests = 1, per, burst } = limit;
  const rate = preset ? RATE_PRESETS[preset] : { perSecond: (requests * 1_000) / durationMs(per), burst: requests };
  const key = keyOf(policy.metadata);
  return {
    policy: key,
    bucket: `${keyOf(host.metadata)} ${key}`,
    perSecond: rate.perSecond,
    burst: burst ?? rate.burst,
  };
}
