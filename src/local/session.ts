import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import type { LocalCluster } from "./cluster.ts";
import { hostPort } from "./network.ts";
import { isInClosedNetwork } from "./pod-network/namespace.ts";
import { type Packages, program } from "./programs.ts";
import { projectPath } from "./project.ts";
import { waitUntilClear } from "./wait.ts";

const STOP_MS = 20_000;

/** Where `charon local up` keeps its state. */
export function statePath(...segments: string[]): string {
  return resolve(".local", ...segments);
}

/**
 * A pid with its start time, which a later process with the same pid does not share. Undefined once the process has
 * ended.
 */
function identityOf(pid: number): string | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, "utf8");
    const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    return fields[0] === "Z" ? undefined : `${pid} ${fields[19]}`;
  } catch {
    return undefined;
  }
}

function runningPid(): number | undefined {
  const recorded = existsSync(statePath("pid")) ? readFileSync(statePath("pid"), "utf8") : "";
  const pid = Number.parseInt(recorded, 10);
  return identityOf(pid) === recorded ? pid : undefined;
}

export function stopCommand(): string {
  return resolve() === projectPath() ? "npm stop" : "charon local down";
}

export function requireNoSession(): void {
  const pid = runningPid();
  if (pid) throw new Error(`A local cluster is already running here (pid ${pid}). End it with "${stopCommand()}".`);
}

/** Clears what an earlier run left, and records this process as the one to stop. */
export function beginSession(): void {
  requireNoSession();
  for (const leftover of ["cluster", "bin", "env", "ca.crt"]) {
    rmSync(statePath(leftover), { recursive: true, force: true });
  }
  mkdirSync(statePath("cluster"), { recursive: true, mode: 0o700 });
  writeFileSync(statePath("pid"), identityOf(process.pid) ?? "");
}

/** Stops the cluster that `charon local up` started in this folder. Returns false if none was running. */
export async function endSession(): Promise<boolean> {
  const pid = runningPid();
  if (!pid) return false;
  const ended = (): Promise<void> =>
    waitUntilClear(() => (runningPid() ? `pid ${pid} is still running` : undefined), { timeoutMs: STOP_MS });
  process.kill(pid, "SIGTERM");
  await ended().catch(() => {
    process.kill(pid, "SIGKILL");
    return ended();
  });
  return true;
}

function quoted(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

/** Writes `.local/env` and what it points to. */
export async function writeEnv(cluster: LocalCluster, packages: Packages): Promise<void> {
  const bin = statePath("bin");
  mkdirSync(bin);
  for (const name of ["kubectl", "helm"] as const) symlinkSync(await program(name, packages), join(bin, name));
  for (const name of ["charon", "kubectl-charon"]) symlinkSync(projectPath("bin", "charon.js"), join(bin, name));
  if (isInClosedNetwork()) {
    const enter = `#!/bin/sh\nexec nsenter --target=${process.pid} --user --net --preserve-credentials "$@"\n`;
    writeFileSync(join(bin, "in-cluster"), enter, { mode: 0o755 });
  }
  writeFileSync(statePath("ca.crt"), await cluster.ca());
  const lines = Object.entries({
    KUBECONFIG: quoted(cluster.kubeconfig),
    PATH: `${quoted(bin)}:"$PATH"`,
    CHARON_HTTP: hostPort(cluster.http),
    CHARON_HTTPS: hostPort(cluster.https),
    CHARON_CA: quoted(statePath("ca.crt")),
  }).map(([name, value]) => `export ${name}=${value}\n`);
  writeFileSync(statePath("env"), lines.join(""));
}
