import type { HasLoadBalancer } from "../../api/core.ts";
import { wildcardsOver } from "../../api/domain.ts";
import { DEFAULT_ENTRY_POINT } from "../../api/entry-point.ts";
import type { Collection } from "../../api/kind.ts";
import { byAge, type KubeObject, keyOf } from "../../api/object.ts";
import type { Index } from "../../platform/store/store.ts";
import type { View } from "../../platform/store/view.ts";
import { INGRESSES, type Ingress, ingress as ingressSchema } from "./ingress.ts";
import { readIngress } from "./read.ts";
import type { Share } from "./share.ts";

/** An Ingress as the store holds it. */
export interface WatchedIngress extends KubeObject, HasLoadBalancer {
  /** Absent if it is of another class, or is being deleted. */
  ours?: Ingress;
}

interface RawIngress extends KubeObject, HasLoadBalancer {
  spec?: { ingressClassName?: string };
}

export const WATCHED_INGRESSES: Collection<WatchedIngress> = INGRESSES;

/** `classes` has the entry point of each class that the release serves. */
export function slimIngress(raw: RawIngress, classes: ReadonlyMap<string, string>): WatchedIngress {
  const { name, namespace, uid, creationTimestamp, deletionTimestamp, annotations = {} } = raw.metadata;
  const wanted = raw.spec?.ingressClassName ?? annotations["kubernetes.io/ingress.class"];
  const entryPoint = classes.get(wanted ?? "");
  if (!entryPoint || deletionTimestamp) return { metadata: { name, namespace } };
  const { "kubectl.kubernetes.io/last-applied-configuration": _, ...others } = annotations;
  const metadata = { name, namespace, uid, creationTimestamp };
  const ours: Ingress = ingressSchema.parse({ spec: raw.spec, metadata: { ...metadata, annotations: others } });
  if (entryPoint !== DEFAULT_ENTRY_POINT) ours.entryPoint = entryPoint;
  return { metadata, ours, status: raw.status };
}

/** The key of the htpasswd Secret that an Ingress's annotations name, if they name one. */
export function passwordSecretsOf({ metadata: { namespace }, ours }: WatchedIngress): string[] {
  const name = ours && readIngress(ours).accessList?.spec.basicAuth?.secret;
  return name ? [keyOf({ namespace, name })] : [];
}

/** The keys of all the Secrets that an Ingress names. */
export function secretsOfIngress(ingress: WatchedIngress): string[] {
  const { namespace } = ingress.metadata;
  const tls = (ingress.ours?.spec.tls ?? []).flatMap(({ secretName: name }) =>
    name ? keyOf({ namespace, name }) : [],
  );
  return [...new Set([...tls, ...passwordSecretsOf(ingress)])];
}

export const INGRESSES_BY_DOMAIN: Index<WatchedIngress> = {
  name: "ingress-domain",
  of: WATCHED_INGRESSES,
  values: ({ ours }) => (ours ? [...readIngress(ours).shares.values()].map(({ domain }) => domain) : []),
};

export const INGRESSES_BY_WILDCARD: Index<WatchedIngress> = {
  name: "ingress-wildcard",
  of: WATCHED_INGRESSES,
  values: (ingress) => wildcardsOver(INGRESSES_BY_DOMAIN.values(ingress)),
};

export const INGRESSES_BY_HOST: Index<WatchedIngress> = {
  name: "ingress-host",
  of: WATCHED_INGRESSES,
  values: ({ ours }) => (ours ? [...readIngress(ours).shares.keys()] : []),
};

/** The shares in the host with this key, oldest first. */
export function sharesIn(hostKey: string, view: View): Share[] {
  const ingresses = view.find(INGRESSES_BY_HOST, hostKey).sort(byAge);
  return ingresses.flatMap(({ ours }) => (ours && readIngress(ours).shares.get(hostKey)) ?? []);
}
