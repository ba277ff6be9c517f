// Runs a suite on the pod network. Its network has no route out, so everything that it needs is fetched first.
import { existsSync } from "node:fs";
import { findConda } from "../bin/conda.js";
import { runInClosedNetwork, whyNoPodNetwork } from "../src/local/pod-network/namespace.ts";
import { buildMissing } from "../src/local/programs.ts";
import { projectPath } from "../src/local/project.ts";
import { provideIp } from "../test/harness/iproute.ts";

const [suite = "", ...vitestArgs] = process.argv.slice(2);

/** Only the suite that `npm test` includes may be skipped; the others were asked for by name. */
function giveUp(reason: string): never {
  const isRequired = suite !== "pods" || Boolean(process.env.CHARON_REQUIRE_ALL);
  console.error(`${isRequired ? "Cannot run" : "SKIPPING"} the tests in test/${suite}: ${reason}`);
  process.exit(Number(isRequired));
}

if (!existsSync(projectPath("test", suite, "prepare.ts"))) throw new Error(`There is no suite "${suite}" in test/`);
await provideIp().catch((error: Error) => console.error(error.message));
const obstacle = await whyNoPodNetwork();
if (obstacle) giveUp(`the pod network is not available, since ${obstacle}`);
if (!findConda() && process.env.CHARON_REQUIRE_ALL) giveUp("they need micromamba, mamba or conda");
await buildMissing(console.log);
await import(projectPath("test", suite, "prepare.ts"));
const files = vitestArgs.some((arg) => arg.startsWith("test/")) ? [] : [`test/${suite}/`];
const vitest = projectPath("node_modules", ".bin", "vitest");
process.exitCode = await runInClosedNetwork([vitest, "run", "--project=e2e", ...files, ...vitestArgs]);
