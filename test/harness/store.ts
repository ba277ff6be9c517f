import { NAMESPACES, SECRETS, SERVICES } from "../../src/api/core.ts";
import { KINDS } from "../../src/api/kinds.ts";
import { MODULES } from "../../src/api/security-policy.ts";

const COLLECTIONS = [...KINDS, NAMESPACES, SECRETS, SERVICES];

export const SETTINGS = {
  security: {
    modules: Object.fromEntries(MODULES.map((module) => [module, true])),
    policyNamespaces: ["platform"],
    breakGlassSecret: "charon/break-glass",
  },
  certificates: { caSecret: "charon/internal-ca", inheritedSharesSecret: "charon/inherited-shares" },
  clusterDomain: "cluster.local",
  httpPort: 80,
  httpsPort: 443,
  deniedNetworks: ["127.0.0.9/32", "::1/128"],
};

/** Puts a manifest in a store as the cache would, with its namespace if that is not there yet. */
export function putManifest(store, { kind, apiVersion, metadata, spec, ...rest }) {
  const collection = COLLECTIONS.find((candidate) => candidate.kind === kind);
  const namespace = collection.namespaced ? (metadata.namespace ?? "default") : undefined;
  if (namespace && !store.get(NAMESPACES, namespace)) store.put(NAMESPACES, { metadata: { name: namespace } });
  store.put(collection, {
    metadata: { uid: `${namespace}/${metadata.name}`, generation: 1, ...metadata, namespace },
    spec: collection.spec?.parse(spec) ?? spec,
    ...rest,
  });
}
