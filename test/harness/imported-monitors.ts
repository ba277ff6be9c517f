import { expect } from "vitest";
import { Conversion } from "../../src/cli/importers/conversion.ts";
import type { Importer } from "../../src/cli/importers/importer.ts";
import { manifestText } from "../../src/cli/importers/output.ts";
import { check } from "../../src/cli/manifests/check.ts";
import { load } from "../../src/cli/manifests/load.ts";

/** Imports, and proves that the output validates and that the samples' secrets ("hush") are only in Secrets. */
export function importedMonitors(importer: Importer, bytes: Buffer): { made: Record<string, unknown>; report: string } {
  const conversion = new Conversion("home");
  void importer({ path: "source", bytes }, conversion);
  const text = conversion.objects.map(manifestText).join("---\n");
  expect(check(load([{ file: "output", text }], "home")).problems).toEqual([]);
  const manifests = conversion.objects.map(({ manifest }) => manifest);
  const report = conversion.report.join("\n");
  expect(report + JSON.stringify(manifests.filter(({ kind }) => kind !== "Secret"))).not.toContain("hush");
  return {
    made: Object.fromEntries(manifests.map(({ metadata, spec, stringData }) => [metadata.name, spec ?? stringData])),
    report,
  };
}
