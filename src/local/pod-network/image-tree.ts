import { cpSync, existsSync, mkdirSync, readFileSync, realpathSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { delimiter, dirname, join, relative } from "node:path";
import { ensureBuilt } from "../go-build.ts";
import { run, succeeded } from "../run.ts";

/** The files of the image, and what its Dockerfile says about running them. */
export interface ImageTree {
  root: string;
  env: Record<string, string>;
  user: number;
}

/** Programs of the base image, Debian slim, that pods may use. This machine's copies stand in for them. */
const BASE_PROGRAMS = ["sh", "env", "cat", "id", "ls", "mkdir", "rm", "sleep", "touch"];
const PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";
const ROOTS = "/etc/ssl/certs/ca-certificates.crt";

export function readDockerfile(checkout: string): string {
  return readFileSync(join(checkout, "Dockerfile"), "utf8").replaceAll("\\\n", "");
}

/** What the COPY instructions in a part of the Dockerfile take from the build context. */
export function copiedSources(instructions: string): string[] {
  return [...instructions.matchAll(/^COPY (?!--from)(.+) \S+$/gm)].flatMap(([, paths = ""]) => paths.split(" "));
}

/** Runs the Dockerfile's bundle stage in `dir`, with the checkout's packages. Returns the folder of what it ships. */
export async function runBundleStage(checkout: string, dir: string): Promise<string> {
  const stages = readDockerfile(checkout).split(/^FROM /m);
  const stage = stages.find((text) => text.includes(" AS bundle\n")) ?? "";
  for (const source of copiedSources(stage)) cpSync(join(checkout, source), join(dir, source), { recursive: true });
  symlinkSync(join(checkout, "node_modules"), join(dir, "node_modules"));
  for (const step of stage.match(/(?<=^RUN )(?!npm ci).+/gm) ?? []) {
    succeeded(step, await run("sh", ["-c", step], { cwd: dir }));
  }
  rmSync(join(dir, "node_modules"));
  return join(dir, "out");
}

function copy(from: string, to: string): void {
  mkdirSync(dirname(to), { recursive: true });
  cpSync(realpathSync(from), to);
}

/** Copies a program into the tree with the libraries that it loads. */
async function install(program: string, root: string, path: string): Promise<void> {
  copy(program, join(root, path));
  const { stdout } = await run("ldd", [program]);
  for (const library of stdout.match(/\/\S+(?= \(0x)/g) ?? []) {
    // conda-forge's Node finds its libraries by a path from its own folder, such as bin/../lib.
    const isBeside = library.startsWith(`${dirname(program)}/`);
    const target = join(root, isBeside ? join(dirname(path), relative(dirname(program), library)) : library);
    if (!existsSync(target)) copy(library, target);
  }
}

function onPath(name: string): string {
  const found = (process.env.PATH ?? PATH).split(delimiter).find((folder) => existsSync(join(folder, name)));
  if (!found) throw new Error(`The pod network needs "${name}" on the PATH`);
  return join(found, name);
}

/** Lays out in `root` the files that the Dockerfile of a checkout puts in the image. */
export async function buildImageTree(checkout: string, root: string): Promise<ImageTree> {
  const stage = `${root}.stage`;
  renameSync(await runBundleStage(checkout, stage), root);
  rmSync(stage, { recursive: true });
  const proxy = await ensureBuilt({ name: "charon-proxy", module: join(checkout, "proxy"), main: "." });
  copy(proxy, join(root, "usr/local/bin/charon-proxy"));
  await install(realpathSync(process.execPath), root, "usr/local/bin/node");
  for (const name of BASE_PROGRAMS) await install(onPath(name), root, join("usr/bin", name));
  if (!existsSync(join(root, "bin"))) symlinkSync("usr/bin", join(root, "bin"));
  if (existsSync(ROOTS)) copy(ROOTS, join(root, ROOTS));
  for (const folder of ["dev", "etc", "proc"]) mkdirSync(join(root, folder), { recursive: true });

  const dockerfile = readDockerfile(checkout);
  const variables = [...dockerfile.matchAll(/^ENV (\w+)=(.*)$/gm)].map(([, name, value]) => [name, value]);
  return { root, env: { PATH, ...Object.fromEntries(variables) }, user: Number(/^USER (\d+)/m.exec(dockerfile)?.[1]) };
}
