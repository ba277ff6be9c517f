import { CONFIG_MAPS } from "../../src/api/config-map.ts";
import { NAMESPACES, SECRETS, SERVICES } from "../../src/api/core.ts";
import { ENDPOINT_SLICES, packSlice } from "../../src/api/endpoint-slice.ts";
import { KINDS } from "../../src/api/kinds.ts";
import { MODULES } from "../../src/api/security-policy.ts";
import { slimIngress, WATCHED_INGRESSES } from "../../src/sources/ingress/watched.ts";

const COLLECTIONS = [...KINDS, CONFIG_MAPS, NAMESPACES, SECRETS, SERVICES, WATCHED_INGRESSES, ENDPOINT_SLICES];

const INGRESS_CLASSES = new Map(Object.entries({ charon: "default", internal: "internal" }));

export const SETTINGS = {
  security: {
    modules: Object.fromEntries(MODULES.map((module) => [module, true])),
    policyNamespaces: ["platform"],
    breakGlassSecret: "charon/break-glass",
  },
  discovery: { ingress: true, services: true },
  certificates: { caSecret: "charon/internal-ca", inheritedSharesSecret: "charon/inherited-shares" },
  clusterDomain: "cluster.local",
  httpPort: 80,
  httpsPort: 443,
  otherEntryPoints: [{ name: "internal", service: "charon/proxy-internal", httpPort: 8080, httpsPort: 8443 }],
  deniedNetworks: ["127.0.0.9/32", "::1/128"],
};

/** Puts a manifest in a store as the cache would, with its namespace if that is not there yet. */
export function putManifest(store, { kind, apiVersion, metadata, spec, ...rest }) {
  const collection = COLLECTIONS.find((candidate) => candidate.kind === kind);
  const namespace = collection.namespaced ? (metadata.namespace ?? "default") : undefined;
  if (namespace && !store.get(NAMESPACES, namespace)) store.put(NAMESPACES, { metadata: { name: namespace } });
  const object = {
    metadata: { uid: `${namespace}/${metadata.name}`, generation: 1, ...metadata, namespace },
    spec: collection.spec?.parse(spec) ?? spec,
    ...rest,
  };
  if (collection === ENDPOINT_SLICES) store.put(collection, packSlice(object));
  else store.put(collection, collection === WATCHED_INGRESSES ? slimIngress(object, INGRESS_CLASSES) : object);
}

export const NGINX = "nginx.ingress.kubernetes.io";

/** A rule of an Ingress with one prefix. */
export function ingressRule(host, path = "/", service = "app", port = 80) {
  const backend = { service: { name: service, port: { number: port } } };
  return { host, http: { paths: [{ path, pathType: "Prefix", backend }] } };
}
