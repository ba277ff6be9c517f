import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { faultsOf, readGraph } from "./import-graph.ts";
import { RULES } from "./import-rules.ts";

function faults(files, features = {}) {
  const root = mkdtempSync(join(tmpdir(), "charon-imports-"));
  onTestFinished(() => rmSync(root, { recursive: true }));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, "src", name)), { recursive: true });
    writeFileSync(join(root, "src", name), text);
  }
  const parts = { platform: { kube: {}, store: {} }, features: { uptime: {}, notifications: {}, ...features } };
  return faultsOf(readGraph(root), { ...RULES, parts });
}

test.each([
  'import { a } from "%";',
  'import type { A } from "%";',
  'import "%";',
  'export * from "%";',
  'export type { A } from "%";',
  'const load = () => import("%");',
  'type A = import("%").A;',
])("%s may point down, but not at another feature", (form) => {
  expect(faults({ "features/uptime/a.ts": form.replace("%", "../../platform/kube/b.ts") })).toEqual([]);
  expect(faults({ "features/uptime/a.ts": form.replace("%", "../notifications/b.ts") })).toEqual([
    expect.stringContaining("src/features/uptime/a.ts: imports src/features/notifications/b.ts"),
  ]);
});

test.each([
  ["an import that points up", { "api/a.ts": 'import "../platform/store/b.ts";' }, "platform is above api"],
  ["a pure folder reaching the network", { "model/a.ts": 'import "../platform/kube/b.ts";' }, "a pure folder"],
  ["an import of cli", { "operator/a.ts": 'import "../cli/b.ts";' }, "cli is above operator"],
  ["an import of the harness", { "cli/a.ts": 'import "../../test/b.ts";' }, "no part of the product"],
  ["an import of a test", { "cli/a.ts": 'import "./a.test.ts";' }, "no part of the product"],
  ["a computed import", { "cli/a.ts": "import(name);" }, "plain string"],
  ["a new folder", { "billing/a.ts": "" }, "src/billing has no rule"],
  ["a new feature", { "features/billing/a.ts": "" }, "src/features/billing has no rule"],
  ["a cycle of files", { "cli/a.ts": 'import "./b.ts";', "cli/b.ts": 'import type { A } from "./a.ts";' }, "a cycle"],
])("%s is refused", (_, files, message) => {
  expect(faults(files)).toEqual([expect.stringContaining(message)]);
});

test("rules can neither permit a cycle of folders nor outlive their use", () => {
  const folders = { uptime: { notifications: "why" }, notifications: { uptime: "why" } };
  const one = { "features/uptime/a.ts": 'import "../notifications/b.ts";' };
  expect(faults({ ...one, "features/notifications/c.ts": 'import "../uptime/d.ts";' }, folders)).toEqual([
    "a cycle: features/notifications → features/uptime → features/notifications",
  ]);
  expect(faults(one, folders)).toEqual(["features/notifications no longer imports uptime; remove the rule"]);
});
