import { CONFIG_MAPS, type ConfigMap } from "../../api/config-map.ts";
import { NAMESPACES, SECRETS, type Secret } from "../../api/core.ts";
import { GROUP, isManaged, type Resource } from "../../api/kind.ts";
import { KINDS } from "../../api/kinds.ts";
import { byAge, controllerOf, keyOf, type Metadata, nameOf } from "../../api/object.ts";
import { secretsInValues } from "../../api/settings/named-secrets.ts";
import { CHECK_REQUESTED_AT, findCondition } from "../../api/status.ts";
import type { KubeClient } from "../../platform/kube/client.ts";
import type { FoundInstall } from "../../platform/kube/find-install.ts";
import type { Contents } from "./contents.ts";

/**
 * The name suffixes of the operator's own Secrets. The CA is last, since a restore takes it as the sign that the others
 * were written.
 */
const OWN_SECRETS = [
  "acme-accounts",
  "inherited-shares",
  "signing-keys",
  "audit",
  "audit-dns",
  "audit-failures",
  "portal-auto-tls",
  "internal-ca",
];

type Strings = Record<string, string> | undefined;

function filterKeys(values: Strings, isKept: (name: string) => boolean): Strings {
  const kept = Object.entries(values ?? {}).filter(([name]) => isKept(name));
  return kept.length > 0 ? Object.fromEntries(kept) : undefined;
}

const isOurs = (name: string): boolean => name.startsWith(`${GROUP}/`) && name !== CHECK_REQUESTED_AT;

/** Helm's annotations are kept along with the labels, or Helm would refuse to adopt a restored object. */
function portable({ name, namespace, labels, annotations }: Metadata): Metadata {
  const kept = filterKeys(annotations, (key) => isOurs(key) || key.startsWith("meta.helm.sh/"));
  return { name, namespace, labels, annotations: kept };
}

interface Collected {
  contents: Contents;
  /** The Secrets that something refers to but that do not exist. */
  missing: string[];
  missingConfigMaps: string[];
}

/** Reads everything that goes into a backup. */
export async function collect(client: KubeClient, install: FoundInstall): Promise<Collected> {
  const ownKeys = OWN_SECRETS.map((suffix) => `${install.namespace}/${install.name}-${suffix}`);
  const referenced = new Set(secretsInValues(install).map(({ key }) => key));
  const namedConfigMaps = new Set<string>();
  const resources: Contents["resources"] = [];
  for (const kind of KINDS) {
    for (const resource of (await client.list<Resource>(kind)).sort(byAge)) {
      const { metadata, spec, status } = resource;
      if (metadata.deletionTimestamp) continue;
      const parsed = kind.spec.safeParse(spec);
      if (parsed.success) {
        const readable = { ...resource, spec: parsed.data };
        const { namespace = install.namespace } = metadata;
        for (const name of kind.secrets?.(readable) ?? []) referenced.add(keyOf({ namespace, name }));
        for (const name of kind.configMaps?.(readable) ?? []) namedConfigMaps.add(keyOf({ namespace, name }));
      }
      if (isManaged(resource)) continue;
      const stalled = findCondition(status, "Stalled") && true;
      resources.push({ kind: kind.kind, metadata: portable(metadata), spec, stalled });
    }
  }

  const keys: Contents["keys"] = [];
  const secrets: Contents["secrets"] = [];
  const missing: string[] = [];
  for (const key of new Set([...ownKeys, ...referenced])) {
    const secret = await client.get<Secret>(SECRETS, nameOf(key));
    if (!secret) {
      missing.push(key);
      continue;
    }
    const copy = { metadata: portable(secret.metadata), type: secret.type, data: secret.data };
    const owner = controllerOf(secret);
    if (ownKeys.includes(key)) keys.push(copy);
    else if (owner?.apiVersion.startsWith(`${GROUP}/`))
      secrets.push({ ...copy, owner: { kind: owner.kind, name: owner.name } });
    else secrets.push(copy);
  }

  const configMaps: Contents["configMaps"] = [];
  const missingConfigMaps: string[] = [];
  for (const key of namedConfigMaps) {
    const found = await client.get<ConfigMap>(CONFIG_MAPS, nameOf(key));
    if (found) configMaps.push({ metadata: portable(found.metadata), data: found.data, binaryData: found.binaryData });
    else missingConfigMaps.push(key);
  }

  const used = new Set([...resources, ...secrets, ...keys, ...configMaps].map(({ metadata }) => metadata.namespace));
  const namespaces = (await client.list(NAMESPACES))
    .filter(({ metadata }) => used.has(metadata.name))
    .map(({ metadata }) => ({
      metadata: { name: metadata.name, annotations: filterKeys(metadata.annotations, isOurs) },
    }));
  const origin = { createdAt: new Date().toISOString(), install: { namespace: install.namespace, name: install.name } };
  // The operator makes these Secrets only once they are needed, so their absence is not reported.
  const isOptional = (key: string): boolean => ownKeys.includes(key) || /\/charon-user-|-(tls|last-good)$/.test(key);
  return {
    contents: { ...origin, namespaces, keys, secrets, configMaps, resources },
    missing: missing.filter((key) => !isOptional(key)),
    missingConfigMaps,
  };
}
