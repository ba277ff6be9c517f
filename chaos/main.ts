import { randomInt } from "node:crypto";
import { Command, InvalidArgumentError } from "commander";
import { buildMissing } from "../src/local/programs.ts";
import { FAULT_KINDS } from "./plan.ts";
import { reportText } from "./report.ts";
import { runChaos } from "./run.ts";

function positive(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError("It must be a whole number above 0.");
  return Number(text);
}

const { seed, faults, secrets } = new Command("npm run chaos --")
  .option("--seed <number>", "fixes the faults and edits", positive, randomInt(1, 1_000_000))
  .option("--faults <number>", "how many faults", positive, 2 * FAULT_KINDS.length)
  .option("--secrets <number>", "how many Secrets of 900 KiB the hostile tenant makes", positive, 150)
  .parse()
  .opts<{ seed: number; faults: number; secrets: number }>();

await buildMissing(console.log);
console.log(`seed ${seed}`);
const report = await runChaos({ seed, faults, secrets, say: console.log });
console.log(reportText(report));
process.exitCode = report.violations.length > 0 ? 1 : 0;
