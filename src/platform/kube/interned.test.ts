import * as fc from "fast-check";
import { expect, test } from "vitest";
import { internAll } from "./interned.ts";

test("interning changes no value", async () => {
  const awkward = '{"__proto__":{"a":"__proto__"},"b":["0","007","-1","4294967295","","\\ud800"]}';
  const same = (json) => {
    expect(JSON.stringify(internAll(JSON.parse(json)))).toBe(JSON.stringify(JSON.parse(json)));
  };
  await fc.assert(fc.property(fc.json(), same), { seed: 1, examples: [[awkward]] });
});
