import { ACCESS_LISTS } from "../api/access-list.ts";
import { CONFIG_MAPS, type ConfigMap } from "../api/config-map.ts";
import { NAMESPACES, SECRETS, SERVICES, type Secret, type Service } from "../api/core.ts";
import type { Kind, Resource } from "../api/kind.ts";
import { nameOf } from "../api/object.ts";
import { PROXY_HOSTS } from "../api/proxy-host.ts";
import { SECURITY_POLICIES } from "../api/security-policy.ts";
import type { RoutingSettings } from "../api/settings/routing.ts";
import type { DataClaims } from "../platform/kube/admission.ts";
import { hasStatus, type KubeClient } from "../platform/kube/client.ts";
import { slimConfigMap } from "../platform/kube/config-map-cache.ts";
import { CrdDefaults, fetchOpenApi } from "../platform/kube/crd-defaults.ts";
import { Decoder } from "../platform/kube/decoder.ts";
import { slimNamespace, slimSecret, slimService } from "../platform/kube/slim.ts";
import { Store } from "../platform/store/store.ts";
import { UNAVAILABLE } from "../platform/store/unavailable.ts";

const READS_AT_ONCE = 16;

function claimsInto(needed: Set<string>): DataClaims {
  return {
    claim(keys): undefined {
      for (const key of keys) needed.add(key);
    },
    release(): void {},
  };
}

async function readEach(keys: ReadonlySet<string>, read: (key: string) => Promise<void>): Promise<void> {
  const queue = keys.values();
  async function work(): Promise<void> {
    for (const key of queue) await read(key);
  }
  await Promise.all(Array.from({ length: READS_AT_ONCE }, work));
}

/**
 * The cluster as the operator's cache would hold it: these kinds, Namespaces and Services. Of Secrets it reads only
 * `ownSecrets` and those that the objects name. One that may not be read is an error, never taken for missing.
 * It reads the ConfigMaps that they name too, but goes on without those that it may not read, as the operator does.
 * It knows no earlier versions, so an object that it cannot read is as an operator that has just started would hold it.
 */
export async function snapshot(
  client: KubeClient,
  kinds: readonly Kind[],
  ownSecrets: readonly string[],
): Promise<Store> {
  const store = new Store();
  const [secretKeys, configMapKeys] = [new Set(ownSecrets), new Set<string>()];
  const [secrets, configMaps] = [claimsInto(secretKeys), claimsInto(configMapKeys)];
  const defaults = new CrdDefaults(() => fetchOpenApi(client));
  const onError = (error: unknown): never => {
    throw error;
  };
  const [namespaces, services] = await Promise.all([
    client.list(NAMESPACES),
    client.list<Service>(SERVICES),
    ...kinds.map(async (kind) => {
      const decoder = new Decoder({ kind, store, secrets, configMaps, defaults, onError });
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

  await readEach(secretKeys, async (key) => {
    const secret = await client.get<Secret>(SECRETS, nameOf(key));
    if (secret) store.put(SECRETS, slimSecret(secret));
  });
  await readEach(configMapKeys, async (key) => {
    try {
      const configMap = await client.get<ConfigMap>(CONFIG_MAPS, nameOf(key));
      if (configMap) store.put(CONFIG_MAPS, slimConfigMap(configMap));
    } catch (error) {
      if (!hasStatus(error, 403)) throw error;
      store.put(UNAVAILABLE, { metadata: { ...nameOf(key), name: CONFIG_MAPS.kind }, reason: "Forbidden" });
    }
  });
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
