import * as fc from "fast-check";
import { expect, test } from "vitest";
import { reusing } from "./reusing.ts";

test("equal parts are shared, and others are not", () => {
  const model = { tls: { hsts: { enabled: false }, force: true }, domains: ["a.test"], remove: [] };
  const result = reusing({ tls: { hsts: { enabled: false }, force: false }, domains: ["b.test"], remove: [] }, model);
  expect(result.tls.hsts).toBe(model.tls.hsts);
  expect(result.remove).toBe(model.remove);
  expect(result).toEqual({ tls: { hsts: { enabled: false }, force: false }, domains: ["b.test"], remove: [] });
});

test("neither value changes, nor the order of its keys", async () => {
  // Few keys and leaves, so that parts often coincide.
  const { tree } = fc.letrec((tie) => ({
    tree: fc.oneof(
      fc.constantFrom(0, "a", null),
      fc.array(tie("tree"), { maxLength: 2 }),
      fc.dictionary(fc.constantFrom("a", "b", "0", "__proto__"), tie("tree"), { maxKeys: 2 }),
    ),
  }));
  const json = tree.map((value) => JSON.stringify(value));
  const property = fc.property(json, json, (fresh, modelJson) => {
    const model = JSON.parse(modelJson);
    expect(JSON.stringify(reusing(JSON.parse(fresh), model))).toBe(fresh);
    expect(JSON.stringify(model)).toBe(modelJson);
  });
  await fc.assert(property, { seed: 1, numRuns: 2_000 });
});
