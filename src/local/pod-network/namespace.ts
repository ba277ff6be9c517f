import { spawn } from "node:child_process";
import { once } from "node:events";
import { readlinkSync } from "node:fs";
import { run } from "../run.ts";

/** The environment variable in which `runInClosedNetwork` records the network namespace that it was called from. */
const OUTER_NETWORK = "CHARON_OUTER_NETWORK";
const UNSHARE = ["--user", "--map-root-user", "--net"];

export function networkNamespaceOf(pid: number | "self"): string {
  return readlinkSync(`/proc/${pid}/ns/net`);
}

/** Whether this process runs under `runInClosedNetwork`, where it may add interfaces and routes. */
export function isInClosedNetwork(): boolean {
  const outer = process.env[OUTER_NETWORK];
  return Boolean(outer) && outer !== networkNamespaceOf("self");
}

/** Debian keeps `ip` where an ordinary user's PATH does not look. */
function environment(): Record<string, string> {
  return { PATH: `${process.env.PATH}:/usr/sbin:/sbin`, [OUTER_NETWORK]: networkNamespaceOf("self") };
}

/** Why this machine cannot run the pod network, if it cannot. It tries each thing that a pod will need. */
export async function whyNoPodNetwork(): Promise<string | undefined> {
  if (process.platform !== "linux") return "it needs Linux";
  const trial = "ip link add br0 type bridge && ip link add type veth && unshare --map-user=1 true";
  const { code, stderr } = await run("unshare", [...UNSHARE, "--mount", "sh", "-c", trial], {
    env: environment(),
  }).catch((error: Error) => ({ code: 1, stderr: error.message }));
  if (code === 0) return undefined;
  return `it needs unprivileged user namespaces, iproute2 and util-linux 2.35 or later (${stderr.trim()})`;
}

/** Runs a command as root of a new user namespace, in a network that has no route out. Returns its exit code. */
export async function runInClosedNetwork(argv: string[]): Promise<number> {
  const child = spawn("unshare", [...UNSHARE, "sh", "-c", 'ip link set lo up && exec "$@"', "sh", ...argv], {
    stdio: "inherit",
    env: { ...process.env, ...environment() },
  });
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) process.on(signal, () => child.kill(signal));
  const [code] = (await once(child, "exit")) as [number | null];
  return code ?? 1;
}
