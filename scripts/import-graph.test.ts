import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { faultsOf, readGraph } from "./import-graph.ts";
import { RULES } from "./import-rules.ts";

function faults(files, folders = {}) {
  const root = mkdtempSync(join(tmpdir(), "charon-imports-"));
  onTestFinished(() => rmSync(root, { recursive: true }));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, "src", name)), { recursive: true });
    writeFileSync(join(root, "src", name), text);
  }
  return faultsOf(readGraph(root), { ...RULES, folders: { routing: {}, uptime: {}, notifications: {}, ...folders } });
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
  expect(faults({ "uptime/a.ts": form.replace("%", "../kube/b.ts") })).toEqual([]);
  expect(faults({ "uptime/a.ts": form.replace("%", "../notifications/b.ts") })).toEqual([
    expect.stringContaining("src/uptime/a.ts: imports src/notifications/b.ts"),
  ]);
});

test.each([
  ["the foundation pointing up", { "api/a.ts": 'import "../store/b.ts";' }, "may use only runtime, api"],
  ["a pure folder reaching the network", { "routing/a.ts": 'import "../kube/b.ts";' }, "may use only"],
  ["an import of cli", { "uptime/a.ts": 'import "../cli/b.ts";' }, "may use only"],
  ["an import of the harness", { "cli/a.ts": 'import "../../test/b.ts";' }, "no part of the product"],
  ["an import of a test", { "cli/a.ts": 'import "./a.test.ts";' }, "no part of the product"],
  ["a computed import", { "cli/a.ts": "import(name);" }, "plain string"],
  ["a new folder", { "billing/a.ts": "" }, "src/billing has no rule"],
  ["a cycle of files", { "cli/a.ts": 'import "./b.ts";', "cli/b.ts": 'import type { A } from "./a.ts";' }, "a cycle"],
])("%s is refused", (_, files, message) => {
  expect(faults(files)).toEqual([expect.stringContaining(message)]);
});

test("rules can neither permit a cycle of folders nor outlive their use", () => {
  const folders = { uptime: { notifications: "why" }, notifications: { uptime: "why" } };
  const one = { "uptime/a.ts": 'import "../notifications/b.ts";' };
  expect(faults({ ...one, "notifications/c.ts": 'import "../uptime/d.ts";' }, folders)).toEqual([
    "a cycle: notifications → uptime → notifications",
  ]);
  expect(faults(one, folders)).toEqual(["notifications no longer imports uptime; remove the rule"]);
});
