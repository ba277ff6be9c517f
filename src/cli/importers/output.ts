import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "yaml";
import type { Converted } from "./conversion.ts";

/**
 * Removes line breaks and control characters, so that imported text cannot end a YAML comment or control a terminal.
 */
export function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\p{Zl}\p{Zp}\uFFFE\uFFFF]+/gu, " ").toWellFormed();
}

/** Writes a manifest as YAML 1.1, which kubectl reads, so that `NO` and `on` are quoted. */
export function manifestText({ manifest, comments }: Converted): string {
  const head = comments.map((comment) => `# ${oneLine(comment)}\n`).join("");
  return head + stringify(manifest, { version: "1.1", lineWidth: 0, aliasDuplicateObjects: false });
}

/** Writes one file for each object, either all of them or none. No file is overwritten. */
export function writeEach(directory: string, objects: readonly Converted[]): void {
  const files = objects.map((object) => {
    const { kind, metadata } = object.manifest;
    return {
      object,
      path: join(
        directory,
        `${[kind.toLowerCase(), metadata.namespace, metadata.name].filter(Boolean).join(".")}.yaml`,
      ),
    };
  });
  const taken = files.find(({ path }) => existsSync(path));
  if (taken) throw new Error(`${taken.path} exists already; choose an empty folder for --out`);
  mkdirSync(directory, { recursive: true });
  const written: string[] = [];
  try {
    for (const { object, path } of files) {
      writeFileSync(path, manifestText(object), {
        flag: "wx",
        mode: object.manifest.kind === "Secret" ? 0o600 : 0o644,
      });
      written.push(path);
    }
  } catch (error) {
    for (const path of written) rmSync(path, { force: true });
    throw error;
  }
}
