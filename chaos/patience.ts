import { waitUntilClear } from "../src/local/wait.ts";
import { describeError } from "../src/runtime/errors.ts";

/** Whatever has not recovered by then counts as broken. */
export const RECOVERY_MS = 60_000;

/** Tries again until `work` succeeds, since any call may meet a dead API server. */
export async function insist<T>(work: () => Promise<T>, intervalMs = 100): Promise<T> {
  const { promise, resolve } = Promise.withResolvers<T>();
  const attempt = (): Promise<string | undefined> => work().then((value) => void resolve(value), describeError);
  await waitUntilClear(attempt, { timeoutMs: RECOVERY_MS, intervalMs });
  return promise;
}

export function until(what: string, holds: () => boolean | Promise<boolean>): Promise<void> {
  return insist(async () => {
    if (!(await holds())) throw new Error(`still waiting until ${what}`);
  });
}
