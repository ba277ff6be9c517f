import * as fc from "fast-check";
import { expect, test } from "vitest";
import { NAMESPACES } from "../../api/core.ts";
import { Store } from "./store.ts";
import { Tracker } from "./tracker.ts";

const step = fc.record({
  action: fc.constantFrom("begin", "read", "read", "forget", "change"),
  key: fc.constantFrom("a", "b", "c"),
  name: fc.constantFrom("x", "y"),
});

test("however runs interleave, a change wakes just those that have read the object since they last began", () => {
  fc.assert(
    fc.property(fc.array(step, { maxLength: 60, size: "max" }), (steps) => {
      const [store, woken, views, reads] = [new Store(), [], new Map(), new Map()];
      const tracker = new Tracker({ store, onStale: (key) => woken.push(key) });
      for (const [generation, { action, key, name }] of steps.entries()) {
        if (action === "begin") views.set(key, tracker.begin(key));
        if (action === "forget") tracker.forget(key);
        if (action === "begin" || action === "forget") reads.set(key, new Set());
        if (action === "read" && views.has(key)) {
          views.get(key).get(NAMESPACES, name);
          reads.get(key).add(name);
        }
        if (action !== "change") continue;
        store.put(NAMESPACES, { metadata: { name, generation } });
        expect(woken.splice(0).sort()).toEqual([...reads.keys()].filter((each) => reads.get(each).has(name)).sort());
      }
    }),
  );
});
