import { SECURITY_POLICIES, type SecurityPolicy } from "../../api/security-policy.ts";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import { awaiting, judge, readiness, requestOf } from "../../api/status.ts";
import { type Leader, startController } from "../../platform/kube/controller.ts";
import { deliveryOf } from "../../platform/store/delivery.ts";
import { policyFaults } from "../../sources/rules/policy-faults.ts";
import { BOUNCER } from "./bouncer.ts";

const NOT_CONNECTED = awaiting("NotConnected", "Nothing has come from CrowdSec; is crowdsec.url set in the chart?");

/**
 * The SecurityPolicy controller. A CrowdSec outage has its own condition and leaves Ready alone, since known bans stay
 * and traffic flows.
 */
export function startSecurityPolicies(leader: Leader, settings: RoutingSettings): void {
  startController(leader, {
    name: "security-policies",
    follows: SECURITY_POLICIES,
    reconcile(key, view): void {
      const policy = view.get(SECURITY_POLICIES, key);
      const faults = policy && deliveryOf(SECURITY_POLICIES, policy, view);
      if (!policy || !faults) return;
      const conditions = readiness([...policyFaults(policy, view, settings), ...faults], {
        reason: "Accepted",
        message: `${reachOf(policy)}Hosts that use it list it in status.policies`,
      });
      if (policy.spec.crowdsec) {
        const { fault } = view.get(BOUNCER, "crowdsec") ?? { fault: NOT_CONNECTED };
        conditions.push(
          judge("CrowdSecConnected", fault ? [fault] : [], { reason: "Connected", message: "Decisions are arriving" }),
        );
      }
      leader.statuses.set(SECURITY_POLICIES, policy, { conditions, lastHandledRequest: requestOf(policy) });
    },
  });
}

/** A mandatory policy that binds fewer hosts than its author thinks would otherwise go unnoticed. */
function reachOf({ spec: { mandatory, hostSelector, sharedWith } }: SecurityPolicy): string {
  if (!mandatory) return "";
  if (!hostSelector) return "It is mandatory for no host, because it has no spec.hostSelector. ";
  const others = sharedWith.length > 0 ? "and those in spec.sharedWith" : "only, because spec.sharedWith is empty";
  const where = sharedWith.includes("*") ? "every namespace" : `its own namespace ${others}`;
  return `It is mandatory for the hosts that it selects in ${where}. `;
}
