import { SECRETS } from "../../../api/core.ts";
import { DNS_PROVIDERS, type DNSProvider } from "../../../api/dns-provider.ts";
import { keyOf } from "../../../api/object.ts";
import { awaiting, type Fault, readiness, requestOf, stalled } from "../../../api/status.ts";
import { HOUR, MINUTE } from "../../../api/units.ts";
import { type Leader, startController } from "../../../platform/kube/controller.ts";
import { Misconfigured, RateLimited } from "../../../platform/net/remote.ts";
import type { View } from "../../../platform/store/view.ts";
import { describeError } from "../../../runtime/errors.ts";
import { FairPool } from "../../../runtime/fair-pool.ts";
import type { DnsGateway } from "./gateway.ts";

/** One namespace gets half of these at most. */
const CONCURRENT_CHECKS = 64;

/** Reports in each DNSProvider's Ready condition whether its credentials work. */
export function startDnsProviders(leader: Leader, gateway: DnsGateway): void {
  const pool = new FairPool(CONCURRENT_CHECKS);

  async function check(provider: DNSProvider, field: string, name: string, view: View): Promise<Fault[]> {
    if (name && !view.get(SECRETS, keyOf({ namespace: provider.metadata.namespace, name }))) {
      return [awaiting("SecretNotFound", `${field}: Secret "${name}" does not exist`)];
    }
    try {
      await pool.run(provider.metadata.namespace ?? "", () => gateway.verify(provider, name));
      view.reached(Date.now() + 12 * HOUR);
      return [];
    } catch (error) {
      const message = `${field}: ${describeError(error)}`;
      const asked = error instanceof RateLimited ? (error.retryAfterMs ?? 0) : 0;
      view.reached(Date.now() + (error instanceof Misconfigured ? HOUR : Math.max(asked, MINUTE)));
      return [
        error instanceof Misconfigured
          ? stalled("InvalidCredentials", message)
          : awaiting("ProviderUnavailable", message),
      ];
    }
  }

  startController(leader, {
    name: "dns-providers",
    follows: DNS_PROVIDERS,
    // The pool is the limit. With one here, a namespace's providers that hang could take every slot.
    concurrency: Infinity,
    async reconcile(key, view): Promise<void> {
      const provider = view.get(DNS_PROVIDERS, key);
      if (!provider) return;
      const { credentialsSecret, zones } = provider.spec;
      const fields = new Map(
        zones.map((zone, position) => [zone.credentialsSecret, `spec.zones[${position}].credentialsSecret`]),
      );
      if (credentialsSecret || zones.length === 0) fields.set(credentialsSecret, "spec.credentialsSecret");
      const faults = await Promise.all([...fields].map(([name, field]) => check(provider, field, name, view)));
      const message = provider.spec.type === "Manual" ? "Records are published by hand" : "The credentials work";
      leader.statuses.set(DNS_PROVIDERS, provider, {
        lastHandledRequest: requestOf(provider),
        conditions: readiness(faults.flat(), { reason: "Verified", message }),
      });
    },
  });
}
