import { NAMESPACES, SECRETS, type Secret } from "../../api/core.ts";
import { GROUP, isManaged, type Resource } from "../../api/kind.ts";
import { KINDS } from "../../api/kinds.ts";
import { byAge, controllerOf, keyOf, type Metadata, nameOf } from "../../api/object.ts";
import { secretsInValues } from "../../api/settings/named-secrets.ts";
import { CHECK_REQUESTED_AT, findCondition } from "../../api/status.ts";
import type { KubeClient } from "../../platform/kube/client.ts";
import type { FoundInstall } from "../../platform/kube/find-install.ts";
import type { Contents } from "./contents.ts";

/** The ends of their names. The CA is last: a restore takes it as the sign that the others were written. */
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

function only(values: Strings, keeps: (name: string) => boolean): Strings {
  const kept = Object.entries(values ?? {}).filter(([name]) => keeps(name));
  return kept.length > 0 ? Object.fromEntries(kept) : undefined;
}

const isOurs = (name: string): boolean => name.startsWith(`${GROUP}/`) && name !== CHECK_REQUESTED_AT;

/** Helm's marks stay with the labels, or it would refuse to take a restored object over. */
function portable({ name, namespace, labels, annotations }: Metadata): Metadata {
  const kept = only(annotations, (key) => isOurs(key) || key.startsWith("meta.helm.sh/"));
  return { name, namespace, labels, annotations: kept };
}

/** `missing` are Secrets that something names but that do not exist. */
export async function collect(
  client: KubeClient,
  install: FoundInstall,
): Promise<{ contents: Contents; missing: string[] }> {
  const ownKeys = OWN_SECRETS.map((suffix) => `${install.namespace}/${install.name}-${suffix}`);
  const wanted = new Set(secretsInValues(install).map(({ key }) => key));
  const resources: Contents["resources"] = [];
  for (const kind of KINDS) {
    for (const resource of (await client.list<Resource>(kind)).sort(byAge)) {
      const { metadata, spec, status } = resource;
      if (metadata.deletionTimestamp) continue;
      const parsed = kind.spec.safeParse(spec);
      const names = parsed.success ? kind.secrets?.({ ...resource, spec: parsed.data }) : [];
      for (const name of names ?? []) wanted.add(keyOf({ namespace: metadata.namespace ?? install.namespace, name }));
      if (isManaged(resource)) continue;
      const stalled = findCondition(status, "Stalled") && true;
      resources.push({ kind: kind.kind, metadata: portable(metadata), spec, stalled });
    }
  }

  const keys: Contents["keys"] = [];
  const secrets: Contents["secrets"] = [];
  const missing: string[] = [];
  for (const key of new Set([...ownKeys, ...wanted])) {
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

  const used = new Set([...resources, ...secrets, ...keys].map(({ metadata }) => metadata.namespace));
  const namespaces = (await client.list(NAMESPACES))
    .filter(({ metadata }) => used.has(metadata.name))
    .map(({ metadata }) => ({ metadata: { name: metadata.name, annotations: only(metadata.annotations, isOurs) } }));
  const origin = { createdAt: new Date().toISOString(), install: { namespace: install.namespace, name: install.name } };
  // The operator makes these only once they are needed.
  const isOptional = (key: string): boolean => ownKeys.includes(key) || /\/charon-user-|-(tls|last-good)$/.test(key);
  return {
    contents: { ...origin, namespaces, keys, secrets, resources },
    missing: missing.filter((key) => !isOptional(key)),
  };
}
