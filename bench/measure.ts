import { readFileSync } from "node:fs";
import { request } from "undici";

export function percentile(samples: readonly number[], share: number): number {
  return samples.toSorted((a, b) => a - b)[Math.min(samples.length - 1, Math.floor(samples.length * share))] ?? NaN;
}

export function rounded(value: number, digits = 1): number {
  return Number(value.toFixed(digits));
}

function statusMiB(pid: number, field: string): number {
  return Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]) / 1024;
}

export function residentMiB(pid: number): number {
  return statusMiB(pid, "VmRSS");
}

/** The most that was ever resident. */
export function peakMiB(pid: number): number {
  return statusMiB(pid, "VmHWM");
}

export async function secondsFor(work: () => Promise<unknown>): Promise<number> {
  const started = performance.now();
  await work();
  return (performance.now() - started) / 1_000;
}

/** Does `work` for 0 to `count - 1`, a few at a time. */
export async function forEachOf(count: number, work: (index: number) => Promise<unknown>, width = 8): Promise<void> {
  let next = 0;
  const worker = async (): Promise<void> => {
    while (next < count) await work(next++);
  };
  await Promise.all(Array.from({ length: width }, worker));
}

export function say(line: string): void {
  console.error(`${new Date().toISOString().slice(11, 19)} ${line}`);
}

/** Prints a table. Figures are rounded only here, so that a target is held against the whole figure. */
export function show(rows: readonly object[]): void {
  console.table(JSON.parse(JSON.stringify(rows, toHundredths)));
}

/** A replacer for `JSON.stringify`. */
export function toHundredths(_: string, value: unknown): unknown {
  return typeof value === "number" ? rounded(value, 2) : value;
}

/** Prints whether a target held. A miss fails the run. */
export function verdict(target: string, isMet: boolean): void {
  console.log(`${isMet ? "met" : "MISSED"}: ${target}`);
  if (!isMet) process.exitCode = 1;
}

/** User and system time so far. Linux counts it in hundredths of a second. */
export function cpuSeconds(pid: number): number {
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8")
    .replace(/^.*\) /s, "")
    .split(" ");
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

/** The values of some of a pod's series, each named with its labels. */
export async function series({ address }: { address: string }, names: string[]): Promise<number[]> {
  const lines = (await (await request(`http://${address}:9090/metrics`)).body.text()).split("\n");
  return names.map((name) => Number(lines.find((line) => line.startsWith(`${name} `))?.slice(name.length) ?? 0));
}
