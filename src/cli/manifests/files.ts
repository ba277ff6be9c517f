import { createReadStream } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { join, resolve } from "node:path";
import { decodeText } from "../../api/core.ts";
import type { Source } from "../yaml/documents.ts";

const MAX_BYTES = 50 * 2 ** 20;

async function filesAt(path: string): Promise<string[]> {
  if (path === "-" || !(await stat(path)).isDirectory()) return [path];
  const entries = await readdir(path, { withFileTypes: true });
  const children = entries
    .filter((entry) => !entry.name.startsWith(".") && (entry.isDirectory() || /\.(ya?ml|json)$/i.test(entry.name)))
    .map(({ name }) => join(path, name));
  return (await Promise.all(children.sort().map(filesAt))).flat();
}

/** Reads files, folders, and `-` for standard input. A file that is named twice is read once. */
export async function readSources(paths: readonly string[]): Promise<Source[]> {
  const named = (await Promise.all(paths.map(filesAt))).flat();
  const sources: Source[] = [];
  let total = 0;
  for (const file of new Map(named.map((path) => [resolve(path), path])).values()) {
    const chunks: Buffer[] = [];
    for await (const chunk of file === "-" ? process.stdin : createReadStream(file)) {
      total += chunk.length;
      if (total > MAX_BYTES) throw new Error(`${file}: the input is larger than 50 MiB`);
      chunks.push(chunk);
    }
    sources.push({ file, text: decodeText(Buffer.concat(chunks)) });
  }
  return sources;
}
