import { stringify } from "yaml";
import { describeError } from "../runtime/errors.ts";
import { check, type InstallFlags } from "./manifests/check.ts";
import { readSources } from "./manifests/files.ts";
import { load } from "./manifests/load.ts";
import { redactedTables } from "./manifests/redact.ts";

/** Runs `validate` or `render`, and returns the exit code. */
export async function runOnManifests(command: "validate" | "render", flags: ManifestFlags): Promise<number> {
  const sources = await readSources(flags.filename).catch((error) => console.error(`charon: ${describeError(error)}`));
  if (!sources) return 2;
  const loaded = load(sources, flags.namespace);
  const { problems, entries } = check(loaded, flags);
  if (flags.strict) for (const problem of problems) problem.severity = "fault";
  const objects = loaded.declared.length;
  if (objects === 0 && problems.every(({ severity }) => severity !== "fault")) {
    problems.push({ file: flags.filename.join(", "), line: 1, severity: "fault", message: "found no Charon object" });
  }
  const faults = problems.filter(({ severity }) => severity === "fault").length;
  const lines = problems.map(({ file, line, severity, message }) => `${file}:${line}: ${severity}: ${message}`);
  const print = (data: object): void =>
    console.log(flags.output === "yaml" ? stringify(data).trimEnd() : JSON.stringify(data, null, 2));
  if (command === "render") {
    for (const line of lines) console.error(line);
    if (faults === 0) print(redactedTables(entries));
  } else if (flags.output) {
    print({ ok: faults === 0, objects, problems });
  } else {
    const summary = `Charon objects: ${objects}, faults: ${faults}, warnings: ${problems.length - faults}`;
    console.log([...lines, summary].join("\n"));
  }
  return faults === 0 ? 0 : 1;
}

export interface ManifestFlags extends InstallFlags {
  filename: string[];
  namespace: string;
  strict?: boolean;
  output?: "json" | "yaml";
}
