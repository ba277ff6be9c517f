import { z } from "zod";

export interface Schema {
  type?: string;
  description?: string;
  default?: unknown;
  enum?: unknown[];
  required?: string[];
  properties?: Record<string, Schema>;
  additionalProperties?: Schema | boolean;
  items?: Schema;
  [keyword: string]: unknown;
}

/** The schema of what a person may write, with every default. */
export function inputSchema(schema: z.ZodType): Schema {
  return z.toJSONSchema(schema, { io: "input", target: "draft-7" }) as Schema;
}

/**
 * Narrows JSON Schema to the structural subset that CRDs allow. Defaults inside list items are left to the operator,
 * since the API server would write them into the list and GitOps tools would see drift.
 */
export function structural(schema: Schema, inList = false): Schema {
  // The API server drops a null, which is the same as leaving the field out.
  const { anyOf: alternatives, ...common } = schema;
  const [only, other] = (alternatives ?? []) as Schema[];
  if (other?.type === "null") return structural({ ...only, ...common }, inList);
  const { $schema, propertyNames, anyOf, properties, additionalProperties, items, ...rest } = schema;
  const result: Schema = rest;
  // Without a length, the API server prices a rule as if the string filled the whole request.
  if (anyOf) Object.assign(result, { "x-kubernetes-int-or-string": true, maxLength: 63 });
  if (result.type === "number" && result.enum?.every(Number.isInteger)) result.type = "integer";
  if (result.maximum === Number.MAX_SAFE_INTEGER) delete result.maximum;
  if (result.minimum === Number.MIN_SAFE_INTEGER) delete result.minimum;
  if ((result["x-kubernetes-validations"] as unknown[] | undefined)?.length === 0) {
    delete result["x-kubernetes-validations"];
  }
  if (properties) {
    const fields = Object.entries(properties).map(([name, field]) => [name, structural(field, inList)] as const);
    result.properties = Object.fromEntries(fields);
  }
  if (typeof additionalProperties === "object") result.additionalProperties = structural(additionalProperties, inList);
  if (items) result.items = structural(items, true);
  // `kubectl explain` prints a field's description, and not its default.
  if (result.description && !isEmpty(result.default)) result.description += ` Defaults to ${defaultText(result)}.`;
  const carriesDefaults = Object.values(result.properties ?? {}).some((field) => "default" in field);
  if (inList || (isEmpty(result.default) && !carriesDefaults)) delete result.default;
  return result;
}

/** A field's default as it is written in a manifest. */
export function defaultText(field: Schema): string {
  return typeof field.default === "string" ? field.default : JSON.stringify(field.default);
}

export function isEmpty(value: unknown): boolean {
  return value === undefined || ['""', "[]", "{}"].includes(JSON.stringify(value));
}
