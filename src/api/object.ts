/** Where a kind lives in the Kubernetes API. */
export interface ResourceType {
  apiVersion: string;
  kind: string;
  plural: string;
  namespaced: boolean;
}

export interface ObjectName {
  name: string;
  namespace?: string;
}

export interface OwnerReference {
  apiVersion: string;
  kind: string;
  name: string;
  uid: string;
  controller?: boolean;
}

export interface Metadata extends ObjectName {
  uid?: string;
  resourceVersion?: string;
  generation?: number;
  creationTimestamp?: string;
  deletionTimestamp?: string;
  labels?: Record<string, string>;
  annotations?: Record<string, string>;
  finalizers?: string[];
  ownerReferences?: OwnerReference[];
}

export interface KubeObject {
  metadata: Metadata;
}

/** `namespace/name`, or the name alone for a cluster-scoped object. */
export function keyOf({ name, namespace }: ObjectName): string {
  return namespace ? `${namespace}/${name}` : name;
}

export function nameOf(key: string): ObjectName {
  const slash = key.indexOf("/");
  return slash < 0 ? { name: key } : { namespace: key.slice(0, slash), name: key.slice(slash + 1) };
}

/** The key that a reference (`name` or `namespace/name`) means when `from` makes it. */
export function referenceKey(from: ObjectName, reference: string): string {
  return reference.includes("/") ? reference : keyOf({ namespace: from.namespace, name: reference });
}

export function ownerReference(type: ResourceType, { name, uid = "" }: Metadata): OwnerReference {
  return { apiVersion: type.apiVersion, kind: type.kind, name, uid, controller: true };
}

export function controllerOf(object: KubeObject): OwnerReference | undefined {
  return object.metadata.ownerReferences?.find((owner) => owner.controller);
}

export function isOwnerless(object: KubeObject): boolean {
  return !object.metadata.ownerReferences?.length;
}

/** Sorts objects oldest first. Creation times have whole seconds, so the key breaks ties. */
export function byAge(a: KubeObject, b: KubeObject): number {
  const rank = ({ metadata }: KubeObject): string => `${metadata.creationTimestamp ?? ""} ${keyOf(metadata)}`;
  return rank(a) < rank(b) ? -1 : Number(rank(a) > rank(b));
}
