import { backoffMs, pause } from "../../../../runtime/backoff.ts";

const TRIES = 5;

/** A conditional write was refused, because someone else changed the records since they were read. */
export class Conflict extends Error {}

/** `edit` must read afresh each time. */
export async function retryConflicts(signal: AbortSignal, edit: () => Promise<void>): Promise<void> {
  for (let tries = 1; ; tries++) {
    try {
      return await edit();
    } catch (error) {
      if (!(error instanceof Conflict) || tries === TRIES) throw error;
      await pause(backoffMs(tries, { baseMs: 200, maxMs: 2_000 }), signal);
    }
  }
}
