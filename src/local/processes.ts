import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, closeSync, existsSync, openSync, readFileSync } from "node:fs";

export interface Process {
  pid: number;
  /** The exit code, or the name of the signal that ended it. */
  exited: Promise<number | NodeJS.Signals>;
  isRunning(): boolean;
  /** Sends SIGTERM, and SIGKILL after `graceMs`. With no grace period it sends SIGKILL at once. */
  stop(graceMs?: number): Promise<void>;
}

// This script kills our children when its input ends, which happens however this process dies. Each line of input lists
// the pids of the live children.
const REAPER = `while read -r line; do pids=$line; done
[ -z "$pids" ] || { kill -9 $pids; sleep 1; }
[ -z "$1" ] || rm -rf -- "$1"`;

/** The long-running children of one cluster. They die with this process, even when it is killed. */
export class Processes {
  readonly #running = new Set<Process>();
  readonly #reaper: ChildProcess;
  readonly #reaped: Promise<unknown>;
  #stopped = false;

  /** `scratchDir` is removed at the end. */
  constructor(scratchDir = "") {
    this.#reaper = spawn("/bin/sh", ["-c", REAPER, "charon-reaper", scratchDir], {
      stdio: ["pipe", "ignore", "ignore"],
      detached: true,
    });
    this.#reaper.stdin?.on("error", () => undefined);
    this.#reaped = once(this.#reaper, "exit");
  }

  start([program = "", ...args]: string[], options: { log: string; env?: NodeJS.ProcessEnv; cwd?: string }): Process {
    if (this.#stopped) throw new Error("The local cluster has stopped");
    const log = openSync(options.log, "a");
    // The child is detached, so that Ctrl-C reaches only this process, which then decides the order of the shutdown.
    const child = spawn(program, args, {
      env: options.env ?? {},
      cwd: options.cwd,
      stdio: ["ignore", log, log],
      detached: true,
    });
    closeSync(log);
    const exited = new Promise<number | NodeJS.Signals>((resolve) => {
      child.on("exit", (code, signal) => resolve(signal ?? code ?? 1));
      child.on("error", (error) => {
        appendFileSync(options.log, `${error.message}\n`);
        resolve(127);
      });
    }).finally(() => {
      this.#running.delete(started);
      this.#updateReaper();
    });
    const started: Process = {
      pid: child.pid ?? Number.NaN,
      exited,
      isRunning: () => this.#running.has(started),
      stop: async (graceMs = 0) => {
        if (graceMs > 0) child.kill("SIGTERM");
        const timer = setTimeout(() => child.kill("SIGKILL"), graceMs);
        await exited;
        clearTimeout(timer);
      },
    };
    this.#running.add(started);
    this.#updateReaper();
    return started;
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    await Promise.all([...this.#running].map((child) => child.stop()));
    this.#reaper.stdin?.end();
    await this.#reaped;
  }

  #updateReaper(): void {
    const pids = [...this.#running].map((child) => child.pid).filter((pid) => pid > 0);
    this.#reaper.stdin?.write(`${pids.join(" ")}\n`);
  }
}

export function readLog(path: string): string {
  return existsSync(path) ? readFileSync(path, "utf8") : "";
}

export function lastLines(log: string, count = 15): string {
  return log.trimEnd().split("\n").slice(-count).join("\n");
}
