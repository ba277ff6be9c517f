import { describe, expect, test } from "vitest";
import { crdOf } from "./generate/crd.ts";
import type { Schema } from "./generate/openapi.ts";
import { KINDS } from "./kinds.ts";
import { PROXY_HOSTS } from "./proxy-host.ts";

/** The API server describes these itself, and refuses a description of `metadata`. */
const STANDARD = ["apiVersion", "kind", "metadata"];
/** Client-side apply stores the whole object in an annotation, and all annotations together may have this size. */
const ANNOTATION_BYTES = 256 * 1024;

/** Each property's description by its path, at every depth, and the kind's own under its name. */
function descriptionsOf(kind): Map<string, string | undefined> {
  const found = new Map();
  function visit(schema: Schema, path: string) {
    for (const [name, field] of Object.entries(schema.properties ?? {})) {
      if (path === kind.kind && STANDARD.includes(name)) continue;
      found.set(`${path}.${name}`, field.description);
      visit(field, `${path}.${name}`);
    }
    if (schema.items) visit(schema.items, path);
    if (typeof schema.additionalProperties === "object") visit(schema.additionalProperties, path);
  }
  const root = crdOf(kind).spec.versions[0].schema.openAPIV3Schema;
  found.set(kind.kind, root.description);
  visit(root, kind.kind);
  return found;
}

describe.each(KINDS)("the CRD of $kind", (kind) => {
  test("describes every property, starting with a capital and ending with a full stop", () => {
    const undescribed = [...descriptionsOf(kind)].filter(([, text = ""]) => !/^[A-Z].*\.$/.test(text));
    expect(undescribed).toEqual([]);
  });

  test("takes less than half of what client-side apply can store", () => {
    expect(Buffer.byteLength(JSON.stringify(crdOf(kind)))).toBeLessThan(ANNOTATION_BYTES / 2);
  });
});

test("a description ends with the field's default, also in a list item, where the CRD has no default", () => {
  const descriptions = descriptionsOf(PROXY_HOSTS);
  expect(descriptions.get("ProxyHost.spec.upstream.timeout")).toMatch(/\. Defaults to 60s\.$/);
  expect(descriptions.get("ProxyHost.spec.locations.stripPrefix")).toMatch(/\. Defaults to false\.$/);
  expect(descriptions.get("ProxyHost.spec.accessLists")).not.toContain("Defaults to");
});
