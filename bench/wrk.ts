import { execFile } from "node:child_process";
import { promisify } from "node:util";
import type { LocalPod } from "../src/local/cluster.ts";
import { PROXY_PORTS } from "../src/local/release.ts";
import { debianProgram } from "../test/harness/debian.ts";
import { cpuSeconds } from "./measure.ts";

export interface Load {
  perSecond: number;
  /** The proxy's own CPU time for a request, which other work on the machine changes less than it does the rate. */
  cpuMicros: number;
}

/** Loads a proxy with a wrk script, which gets `argument`. Any failed request voids the run. */
export async function load(
  pod: Pick<LocalPod, "address" | "pid">,
  script: string,
  argument: string,
  seconds: number,
  scheme: "http" | "https" = "http",
): Promise<Load> {
  const { path, env } = await debianProgram("wrk");
  const args = [
    "-t1",
    "-c16",
    `-d${seconds}s`,
    "-s",
    script,
    `${scheme}://${pod.address}:${PROXY_PORTS[scheme]}`,
    "--",
    argument,
  ];
  const before = cpuSeconds(pod.pid);
  const { stdout } = await promisify(execFile)(path, args, { env });
  const requests = Number(/(\d+) requests in/.exec(stdout)?.[1]);
  if (!requests || /Non-2xx|Socket errors/.test(stdout)) throw new Error(`requests for ${argument} failed:\n${stdout}`);
  return {
    perSecond: Number(/Requests\/sec:\s+(\S+)/.exec(stdout)?.[1]),
    cpuMicros: ((cpuSeconds(pod.pid) - before) * 1e6) / requests,
  };
}
