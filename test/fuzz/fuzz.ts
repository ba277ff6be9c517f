import { inspect } from "node:util";
import { createContext, Script } from "node:vm";
import * as fc from "fast-check";
import { expect, test } from "vitest";

const SEED = Number(process.env.FUZZ_SEED ?? 1);
const RUNS = Number(process.env.FUZZ_RUNS ?? 50);
if (!Number.isInteger(SEED) || !(RUNS >= 1)) throw new Error("FUZZ_SEED and FUZZ_RUNS must be whole numbers");

/** An input hangs if it takes this much CPU. The limit on the clock is wider, since the machine may be busy. */
const HANG_MS = { cpu: 10_000, clock: 60_000 };
const SHRINK_MS = 3_000;
const PROTOTYPES = [Object.prototype, Array.prototype, Function.prototype, Object];
const inherited = () => PROTOTYPES.flatMap((prototype) => Reflect.ownKeys(prototype)).length;

/** Only `vm` can stop a loop or a regular expression that never yields. */
const [call, context] = [new Script("work()"), createContext({})];

/**
 * Feeds `parse` with `inputs`, and with each of `pinned`, the inputs that once failed. It may assert, and may throw only
 * what `refusal` matches: the message of one of our own errors. A parser that costs `cost` times the usual gets that
 * many times fewer runs.
 */
export function fuzz(name, inputs, parse, { refusal, cost = 1, pinned = [] } = {}) {
  // Each input has a time limit of its own.
  test(name, { timeout: 0 }, async () => {
    const before = inherited();
    let smallest;
    let shrinkUntil = Infinity;
    async function attempt(input) {
      if (performance.now() > shrinkUntil) return;
      try {
        context.work = () => parse(input);
        const started = process.threadCpuUsage();
        try {
          await call.runInContext(context, { timeout: HANG_MS.clock });
        } finally {
          expect(process.threadCpuUsage(started).user / 1_000, "milliseconds of CPU").toBeLessThan(HANG_MS.cpu);
        }
        expect(inherited(), "properties of the built-in prototypes").toBe(before);
      } catch (error) {
        if (error.name === "Error" && refusal?.test(error.message) && inherited() === before) return;
        smallest = { input, error };
        shrinkUntil = Math.min(shrinkUntil, performance.now() + SHRINK_MS);
        throw error;
      }
    }
    const numRuns = Math.ceil(RUNS / cost) + pinned.length;
    const options = { seed: SEED, numRuns, examples: pinned.map((input) => [input]) };
    await fc.assert(fc.property(inputs, attempt), options).catch((error) => {
      // fast-check's own report would print a pumped input in full.
      if (!smallest) throw error;
      throw new Error(`FUZZ_SEED=${SEED} FUZZ_RUNS=${RUNS} fails on ${shown(smallest.input)}`, {
        cause: smallest.error,
      });
    });
  });
}

function shown(input) {
  const text = inspect(input, { depth: 4, maxStringLength: Infinity, breakLength: Infinity });
  return text.replace(/(.{1,24}?)\1{50,}/gs, "$1$1$1…").slice(0, 5_000);
}
