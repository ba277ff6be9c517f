// Bundles the command line into dist/. Running clusters load from there, so files are replaced atomically and the
// chunks of earlier builds stay for a day.
import { mkdirSync, readdirSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const KEEP_MS = 24 * 60 * 60 * 1000;
const root = fileURLToPath(new URL("..", import.meta.url));
const dist = join(root, "dist");

const entryPoints = { charon: "src/cli/main.ts", "check-thread": "src/features/uptime/check-thread.ts" };
const { outputFiles } = await build({
  absWorkingDir: root,
  entryPoints,
  outdir: dist,
  chunkNames: "[name]-[hash]",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node24",
  // V8 keeps the source in memory, at two bytes a character if one comment in a file is not ASCII.
  minifyWhitespace: true,
  legalComments: "linked",
  lineLimit: 400,
  write: false,
  // CommonJS dependencies call require() for Node's own modules.
  banner: {
    js: 'import { createRequire as bundleRequire } from "node:module"; const require = bundleRequire(import.meta.url);',
  },
}).catch((error) => {
  if (!error.errors) throw error;
  // esbuild has already printed them.
  process.exit(1);
});

mkdirSync(dist, { recursive: true });
const isEntry = (file) => Number(Object.hasOwn(entryPoints, basename(file.path, ".js")));
for (const { path, contents } of outputFiles.toSorted((a, b) => isEntry(a) - isEntry(b))) {
  writeFileSync(`${path}.${process.pid}`, contents);
  renameSync(`${path}.${process.pid}`, path);
}
// Keeps the chunks of earlier builds out of the package.
writeFileSync(join(dist, ".npmignore"), `*\n${outputFiles.map(({ path }) => `!${basename(path)}\n`).join("")}`);
for (const name of readdirSync(dist)) {
  const written = statSync(join(dist, name), { throwIfNoEntry: false })?.mtimeMs;
  if (Date.now() - written > KEEP_MS) rmSync(join(dist, name), { force: true });
}
