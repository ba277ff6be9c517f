import type { z } from "zod";
import { defaultText, inputSchema, isEmpty, type Schema } from "./openapi.ts";

/** A Markdown table of a schema's fields. Inside a list, an object whose fields were already listed is not expanded. */
export function fieldTable(schema: z.ZodType): string {
  return [
    "| field | type | default | meaning |",
    "|---|---|---|---|",
    ...rows(inputSchema(schema), "", new Set()),
  ].join("\n");
}

function rows(parent: Schema, prefix: string, seen: Set<string>): string[] {
  const shape = JSON.stringify(parent.properties);
  if (prefix.includes("[]") && seen.has(shape)) return [];
  seen.add(shape);
  return Object.entries(parent.properties ?? {}).flatMap(([name, field]) => {
    if (!field.description) return [];
    const fallback = isEmpty(field.default) ? "" : `\`${defaultText(field)}\``;
    const required = parent.required?.includes(name) ? "required" : fallback;
    const row = `| \`${prefix}${name}\` | ${typeName(field)} | ${required} | ${escapeMarkdown(field.description)} |`;
    return [row, ...rows(field.items ?? field, `${prefix}${name}${field.items ? "[]" : ""}.`, seen)];
  });
}

function escapeMarkdown(description: string): string {
  return description.replace(/[*|<]/g, "\\$&");
}

function typeName(field: Schema): string {
  if (field.enum) return field.enum.join(", ");
  if (field.anyOf) return (field.anyOf as Schema[]).flatMap(({ type }) => (type === "null" ? [] : type)).join(" or ");
  if (field.items) return `list${field.items.enum ? ` of ${typeName(field.items)}` : ""}${limitOf(field)}`;
  return field.type === "object" && !field.properties ? "map" : (field.type ?? "any");
}

function limitOf(list: Schema): string {
  return typeof list.maxItems === "number" ? ` (up to ${list.maxItems.toLocaleString("en")})` : "";
}
