import type { z } from "zod";
import type { KubeObject, Metadata, ResourceType } from "./object.ts";
import type { CommonStatus, Fault } from "./status.ts";

export const GROUP = "charon.dev";
export const VERSION = "v1alpha1";

/** Marks the objects that the operator made. */
export const MANAGED: Readonly<Record<string, string>> = { "app.kubernetes.io/managed-by": "charon" };

export function isManaged(object: KubeObject): boolean {
  return Object.entries(MANAGED).every(([name, value]) => object.metadata.labels?.[name] === value);
}

/** A resource type that also carries the shape of its objects. */
export interface Collection<T extends KubeObject = KubeObject> extends ResourceType {
  /** This field is never set. It only lets TypeScript infer `T`. */
  readonly shape?: T;
}

export interface Resource<Spec = unknown, Status extends CommonStatus = CommonStatus> {
  metadata: Metadata;
  spec: Spec;
  status?: Status;
  /**
   * Set in the operator's store when this version cannot read all of the stored spec, and knows no earlier one. `spec`
   * is then only the part that it can read, so whatever depends on the object must refuse requests.
   */
  incomplete?: Fault;
}

export interface Column {
  name: string;
  jsonPath: string;
  type?: "string" | "integer" | "date";
  /** kubectl shows the column only with `-o wide`. */
  wide?: boolean;
}

interface Definition<Spec, Status extends CommonStatus> {
  kind: string;
  plural: string;
  shortName: string;
  description: string;
  spec: z.ZodType<Spec>;
  status: z.ZodType<Status>;
  columns: Column[];
  /** Other tools' annotations that the operator reads. Its cache drops the rest. */
  foreignAnnotations?: string[];
  /** The Secrets in its namespace that an object needs. The operator holds the data of no others. */
  secrets?(resource: Resource<Spec, Status>): string[];
  /** The ConfigMaps in its namespace that an object needs. The operator holds the data of no others. */
  configMaps?(resource: Resource<Spec, Status>): string[];
}

export interface Kind<Spec = unknown, Status extends CommonStatus = CommonStatus>
  extends Collection<Resource<Spec, Status>>,
    Definition<Spec, Status> {}

export function defineKind<Spec, Status extends CommonStatus>(
  definition: Definition<Spec, Status>,
): Kind<Spec, Status> {
  return { apiVersion: `${GROUP}/${VERSION}`, namespaced: true, ...definition };
}

export function conditionColumn(name: string, type: string, field: "status" | "reason" | "message"): Column {
  return { name, jsonPath: `.status.conditions[?(@.type=="${type}")].${field}` };
}

export function isVisibleFrom(target: Resource<{ sharedWith: string[] }>, namespace: string | undefined): boolean {
  const { sharedWith } = target.spec;
  return target.metadata.namespace === namespace || sharedWith.includes("*") || sharedWith.includes(namespace ?? "");
}
