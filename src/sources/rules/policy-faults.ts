import type { SecurityPolicy } from "../../api/security-policy.ts";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import { type Fault, isFault, stalled } from "../../api/status.ts";
import type { View } from "../../platform/store/view.ts";
import { resolveAuthService } from "./forward-auth.ts";
import { policyListGates } from "./gates.ts";
import { isMandatory } from "./policies.ts";

/** What keeps a policy from doing what it says, whether or not a host uses it. */
export function policyFaults(policy: SecurityPolicy, view: View, settings: RoutingSettings): Fault[] {
  const { forwardAuth } = policy.spec;
  const service = forwardAuth && resolveAuthService(forwardAuth, policy.metadata.namespace, { view, settings });
  const faults = [...policyListGates(policy, view), service].filter(isFault);
  if (policy.spec.mandatory && !isMandatory(policy, settings.security)) {
    const message =
      `spec.mandatory: namespace ${policy.metadata.namespace} is not trusted, so this applies as an ordinary policy, ` +
      "which a host can replace; remove the field, or ask an administrator to add the namespace to security.policyNamespaces";
    faults.push(stalled("NotTrusted", message));
  }
  return faults;
}
