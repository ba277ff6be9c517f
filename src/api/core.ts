import type { Collection } from "./kind.ts";
import type { KubeObject } from "./object.ts";

/** The built-in kinds that Charon's resources refer to, with only the fields that it reads. */

export interface ServicePort {
  name?: string;
  port: number;
  protocol?: string;
  targetPort?: number | string;
  appProtocol?: string;
}

export interface Service extends KubeObject {
  spec: {
    type?: string;
    clusterIP?: string;
    externalName?: string;
    ports?: ServicePort[];
    ipFamilies?: string[];
    sessionAffinity?: string;
    internalTrafficPolicy?: string;
  };
  /**
   * The load balancer's addresses. They are copied out of status, so that a change of them is not taken for a
   * status-only change.
   */
  addresses?: string[];
}

/** An object whose status lists load balancer addresses: a Service or an Ingress. */
export interface HasLoadBalancer {
  status?: { loadBalancer?: { ingress?: { ip?: string; hostname?: string }[] } };
}

export function balancerAddresses({ status }: HasLoadBalancer): string[] | undefined {
  return status?.loadBalancer?.ingress?.flatMap(({ ip, hostname }) => ip ?? hostname ?? []);
}

export interface Secret extends KubeObject {
  type?: string;
  /** The values are in base64. */
  data?: Record<string, string>;
}

export const NAMESPACES: Collection = { apiVersion: "v1", kind: "Namespace", plural: "namespaces", namespaced: false };
export const SECRETS: Collection<Secret> = { apiVersion: "v1", kind: "Secret", plural: "secrets", namespaced: true };
export const SERVICES: Collection<Service> = {
  apiVersion: "v1",
  kind: "Service",
  plural: "services",
  namespaced: true,
};

/** Text from a file as people save it: UTF-8 or UTF-16, with or without a byte-order mark. */
export function decodeText(bytes: Buffer): string {
  const littleEndian = (bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] !== 0 && bytes[1] === 0);
  const bigEndian = (bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && Boolean(bytes[1]));
  return new TextDecoder(littleEndian ? "utf-16le" : bigEndian ? "utf-16be" : "utf-8").decode(bytes);
}

export function secretText(secret: Secret | undefined, key: string): string | undefined {
  const value = secret?.data?.[key];
  return value === undefined ? undefined : decodeText(Buffer.from(value, "base64"));
}

/** A Secret's decoded values, without the white space that editors and `echo` leave around them. */
export function secretValues(secret: Secret): Record<string, string> {
  return Object.fromEntries(Object.keys(secret.data ?? {}).map((key) => [key, secretText(secret, key)?.trim() ?? ""]));
}

export function secretData(values: Record<string, string>): Record<string, string> {
  return Object.fromEntries(Object.entries(values).map(([key, value]) => [key, Buffer.from(value).toString("base64")]));
}
