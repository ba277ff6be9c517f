import { createHash, randomUUID } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, utimesSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { cachePath } from "../../bin/cache.js";
import { run, succeeded } from "./run.ts";

export interface GoProgram {
  name: string;
  /** The folder of the Go module that pins its version. */
  module: string;
  /** The import path of the program's main package. */
  main: string;
}

const KEEP_UNUSED_MS = 14 * 24 * 60 * 60 * 1000;

/** All programs share the compiler flags, and so Go's cache. */
function buildFlags(module: string): string[] {
  const kubernetes = /k8s\.io\/kubernetes (v\S+)/.exec(readFileSync(join(module, "go.mod"), "utf8"))?.[1];
  // Clients refuse an API server that reports no version.
  const version = kubernetes ? ` -X k8s.io/component-base/version.gitVersion=${kubernetes}` : "";
  return ["-trimpath", "-buildvcs=false", "-gcflags=all=-dwarf=false", `-ldflags=-s -w${version}`];
}

function inputsHash(module: string): string {
  const files = readdirSync(module, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(module, join(entry.parentPath, entry.name)))
    .filter((file) => !/_test\.go$|\.md$|(^|\/)testdata\//.test(file));
  const hash = createHash("sha256").update([process.arch, ...buildFlags(module)].join());
  for (const file of files.sort()) hash.update(`\0${file}\0`).update(readFileSync(join(module, file)));
  return hash.digest("hex").slice(0, 16);
}

/** Where the build of a program's present inputs is, or would be, cached. */
export function buildPath({ name, module }: GoProgram): string {
  return cachePath("programs", `${name}-${inputsHash(module)}`, name);
}

async function build({ name, module, main }: GoProgram, path: string): Promise<void> {
  // Builders of the same program each write a file of their own, and the rename is atomic.
  const draft = `${path}.${randomUUID()}`;
  mkdirSync(dirname(path), { recursive: true });
  const output = await run("go", ["build", ...buildFlags(module), "-o", draft, main], {
    cwd: module,
    env: { CGO_ENABLED: "0" },
  }).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== "ENOENT") throw error;
    throw new Error(`Go is needed to build ${name}, but "go" is not on the PATH. Install it from https://go.dev/dl/`);
  });
  succeeded(`Building ${name}`, output);
  renameSync(draft, path);
}

/** The path of a program, which is built first if no build of its present inputs is cached. */
export async function ensureBuilt(program: GoProgram): Promise<string> {
  const path = buildPath(program);
  if (!existsSync(path)) await build(program, path);
  utimesSync(dirname(path), new Date(), new Date());
  return path;
}

export function removeUnusedBuilds(): void {
  for (const entry of readdirSync(cachePath("programs"))) {
    const dir = cachePath("programs", entry);
    const used = statSync(dir, { throwIfNoEntry: false })?.mtimeMs ?? Date.now();
    if (Date.now() - used > KEEP_UNUSED_MS) rmSync(dir, { recursive: true, force: true });
  }
}
