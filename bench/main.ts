import { cpus } from "node:os";
import { buildMissing } from "../src/local/programs.ts";
import { acme } from "./acme.ts";
import { endpoints } from "./endpoints.ts";
import { idle } from "./idle.ts";
import { importing } from "./import.ts";
import { ingress } from "./ingress/run.ts";
import { locations } from "./locations.ts";
import { say } from "./measure.ts";
import { portal } from "./portal.ts";
import { handover, propagation, scale } from "./scale/run.ts";
import { security } from "./security.ts";
import { soak } from "./soak.ts";
import { uptime } from "./uptime.ts";
import { waf } from "./waf.ts";

const BENCHMARKS: Record<string, (sizes?: number[]) => Promise<void>> = {
  scale,
  handover,
  ingress,
  locations,
  endpoints,
  idle,
  acme,
  uptime,
  security,
  waf,
  portal,
  import: importing,
  propagation,
  soak,
};

/** One is a part of `scale`, and the other takes half an hour. */
const ONLY_BY_NAME = ["propagation", "soak"];

const [only, ...sizes] = process.argv.slice(2);
if (only && !(only in BENCHMARKS)) {
  console.error(`Usage: npm run bench -- [${Object.keys(BENCHMARKS).join("|")}] [size...]`);
  process.exit(2);
}
await buildMissing(say);
console.log(`${cpus().length} cores, ${cpus()[0]?.model}; Node ${process.version}`);
for (const [name, run] of Object.entries(BENCHMARKS)) {
  if (only ? only !== name : ONLY_BY_NAME.includes(name)) continue;
  console.log(`\n${name}`);
  await run(sizes.length > 0 ? sizes.map(Number) : undefined);
}
