import { isDeepStrictEqual } from "node:util";
import type { Schema } from "../../api/generate/openapi.ts";

/** The value without the fields that only repeat their default. One that has no default stays, even if empty. */
export function withoutDefaults(value: unknown, schema: Schema | undefined): unknown {
  if (Array.isArray(value)) return value.map((item) => withoutDefaults(item, schema?.items));
  if (typeof value !== "object" || value === null || !schema?.properties) return value;
  const fields = Object.entries(schema.properties).flatMap(([name, field]) => {
    const tidy = withoutDefaults(Reflect.get(value, name), field);
    return tidy === undefined || isDeepStrictEqual(tidy, field.default) ? [] : [[name, tidy]];
  });
  return Object.fromEntries(fields);
}
