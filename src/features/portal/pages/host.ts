import { isDeepStrictEqual } from "node:util";
import { isManaged, MANAGED } from "../../../api/kind.ts";
import { nameOf } from "../../../api/object.ts";
import { PROXY_HOSTS, type ProxyHostInput } from "../../../api/proxy-host.ts";
import { type Leader, startController } from "../../../platform/kube/controller.ts";

/** Keeps the ProxyHost through which the portal is served, so it gets its certificate and status like any other. */
export function ensurePortalHost(leader: Leader, key: string, spec: ProxyHostInput | undefined): void {
  const { client, cache } = leader;
  const controller = startController(leader, {
    name: "portal",
    async reconcile(_, view): Promise<void> {
      if (!cache.territory.serves(nameOf(key).namespace)) return;
      const existing = view.get(PROXY_HOSTS, key);
      if (existing && !isManaged(existing)) return;
      if (!spec) return existing && client.delete(PROXY_HOSTS, existing.metadata);
      if (isDeepStrictEqual(existing?.spec, PROXY_HOSTS.spec.parse(spec))) return;
      const host = { metadata: { ...nameOf(key), labels: MANAGED }, spec };
      const replacement = [{ op: "replace", path: "/spec", value: spec }];
      await cache.settle(
        PROXY_HOSTS,
        existing ? client.patch(PROXY_HOSTS, nameOf(key), replacement) : client.create(PROXY_HOSTS, host),
      );
    },
  });
  controller.wake(key);
}
