import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { cachePath } from "../../bin/cache.js";
import { installFromConda } from "../../bin/conda.js";
import { buildPath, ensureBuilt, type GoProgram, removeUnusedBuilds } from "./go-build.ts";
import { projectPath } from "./project.ts";

const PROGRAMS = {
  "kube-apiserver": { module: "tools", main: "k8s.io/kubernetes/cmd/kube-apiserver" },
  "kube-controller-manager": { module: "tools", main: "k8s.io/kubernetes/cmd/kube-controller-manager" },
  kubectl: { module: "tools", main: "k8s.io/kubernetes/cmd/kubectl" },
  etcd: { module: "tools", main: "go.etcd.io/etcd/server/v3" },
  helm: { module: "tools", main: "helm.sh/helm/v4/cmd/helm" },
  pebble: { module: "tools", main: "github.com/letsencrypt/pebble/v2/cmd/pebble" },
  "pebble-challtestsrv": { module: "tools", main: "github.com/letsencrypt/pebble/v2/cmd/pebble-challtestsrv" },
  "charon-proxy": { module: "proxy", main: "." },
} as const;

export type Program = keyof typeof PROGRAMS;

/** The conda-forge packages that some programs are taken from. The others are built from source. */
export type Packages = Partial<Record<Program, string>>;

const PROGRESS_MS = 30_000;

function goProgramOf(name: Program): GoProgram {
  return { name, module: projectPath(PROGRAMS[name].module), main: PROGRAMS[name].main };
}

function givenByUser(name: Program): string | undefined {
  return [process.env.CHARON_PROGRAMS, process.env.KUBEBUILDER_ASSETS]
    .flatMap((dir) => (dir ? [resolve(dir, name)] : []))
    .find((path) => existsSync(path));
}

export function locate(name: Program): string {
  return givenByUser(name) ?? buildPath(goProgramOf(name));
}

/** The path of a program, which is installed or built first if it is not cached. */
export async function program(name: Program, packages: Packages = {}): Promise<string> {
  const spec = packages[name];
  if (spec) return join(await installFromConda(spec), "bin", name);
  return givenByUser(name) ?? ensureBuilt(goProgramOf(name));
}

/** Builds each program that is neither cached nor among the `packages`. */
export async function buildMissing(say: (line: string) => void, packages: Packages = {}): Promise<void> {
  const missing = (Object.keys(PROGRAMS) as Program[]).filter((name) => !packages[name] && !existsSync(locate(name)));
  if (missing.length === 0) return;
  if (missing.includes("kube-apiserver")) {
    say("Building Kubernetes and the proxy from source: about 11 minutes on two cores.");
    say(`They are kept in ${cachePath("programs")}, so later starts take seconds.`);
  }
  for (const [index, name] of missing.entries()) {
    const started = Date.now();
    const elapsed = (): string => `${Math.round((Date.now() - started) / 1000)} s`;
    say(`[${index + 1}/${missing.length}] Building ${name}`);
    const ticker = setInterval(() => say(`      still building, ${elapsed()}`), PROGRESS_MS);
    await program(name).finally(() => clearInterval(ticker));
    say(`      done in ${elapsed()}`);
  }
  removeUnusedBuilds();
}
