import { ACCESS_LISTS } from "../api/access-list.ts";
import { NAMESPACES, SECRETS, SERVICES, type Secret, type Service } from "../api/core.ts";
import type { Kind, Resource } from "../api/kind.ts";
import { nameOf } from "../api/object.ts";
import { PROXY_HOSTS } from "../api/proxy-host.ts";
import { SECURITY_POLICIES } from "../api/security-policy.ts";
import type { RoutingSettings } from "../api/settings/routing.ts";
import type { SecretClaims } from "../platform/kube/admission.ts";
import { hasStatus, type KubeClient } from "../platform/kube/client.ts";
import { CrdDefaults, fetchOpenApi } from "../platform/kube/crd-defaults.ts";
import { Decoder } from "../platform/kube/decoder.ts";
import { slimNamespace, slimSecret, slimService } from "../platform/kube/slim.ts";
import { Store } from "../platform/store/store.ts";

const SECRETS_AT_ONCE = 16;

/**
 * The cluster as the operator's cache would hold it: these kinds, Namespaces and Services. Of Secrets it reads only
 * `ownSecrets` and those that the objects name. One that may not be read is an error, never taken for missing.
 * It knows no earlier versions, so an object that it cannot read is as an operator that has just started would hold it.
 */
export async function snapshot(
  client: KubeClient,
  kinds: readonly Kind[],
  ownSecrets: readonly string[],
): Promise<Store> {
  const store = new Store();
  const needed = new Set(ownSecrets);
  const claims: SecretClaims = {
    claim(keys): undefined {
      for (const key of keys) needed.add(key);
    },
    release(): void {},
  };
  const defaults = new CrdDefaults(() => fetchOpenApi(client));
  const onError = (error: unknown): never => {
    throw error;
  };
  const [namespaces, services] = await Promise.all([
    client.list(NAMESPACES),
    client.list<Service>(SERVICES),
    ...kinds.map(async (kind) => {
      const decoder = new Decoder({ kind, store, secrets: claims, defaults, onError });
      // Without its CRD, a kind has no objects.
      const objects = await client
        .list<Resource>(kind)
        .catch((error: unknown) => (hasStatus(error, 404) ? [] : onError(error)));
      for (const raw of objects) decoder.put(raw);
      await decoder.untilDecoded();
    }),
  ]);
  for (const namespace of namespaces) store.put(NAMESPACES, slimNamespace(namespace));
  for (const service of services) store.put(SERVICES, slimService(service));

  const queue = needed.values();
  async function fetchSecrets(): Promise<void> {
    for (const key of queue) {
      const secret = await client.get<Secret>(SECRETS, nameOf(key));
      if (secret) store.put(SECRETS, slimSecret(secret));
    }
  }
  await Promise.all(Array.from({ length: SECRETS_AT_ONCE }, fetchSecrets));
  return store;
}

/** What decides how a request is routed and guarded. Certificates are left out, so that no private key is read. */
export function routingSnapshot(
  client: KubeClient,
  { security }: RoutingSettings,
  ownSecrets: readonly string[] = [],
): Promise<Store> {
  return snapshot(client, [PROXY_HOSTS, ACCESS_LISTS, SECURITY_POLICIES], [security.breakGlassSecret, ...ownSecrets]);
}
