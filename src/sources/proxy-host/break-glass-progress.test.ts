import { expect, test } from "vitest";
import { fromConditions } from "./break-glass-progress.ts";

const until = "2030-01-01T00:00:00Z";
const open = { type: "Protected", reason: "BreakGlass", message: `Every gate but sign-in is suspended until ${until}` };

test.each([
  ["True", "Every ready proxy has the host", true],
  ["False", "The proxy refused this configuration: the country database is missing", true],
  ["False", "Waiting for every ready proxy to acknowledge the change", false],
])("an older operator's break-glass is read from its conditions (%s: %s)", (status, message, programmed) => {
  const conditions = [open, { type: "Programmed", status, message }];
  expect(fromConditions({ conditions })).toEqual({ until, programmed });
});

test("a host whose gates are in force shows none", () => {
  expect(fromConditions({ conditions: [{ ...open, reason: "Enforced" }] })).toBeUndefined();
});
