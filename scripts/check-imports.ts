import { join } from "node:path";
import { faultsOf, folderGraph, readGraph } from "./import-graph.ts";
import { RULES } from "./import-rules.ts";

const graph = readGraph(join(import.meta.dirname, ".."));
if (process.argv.includes("--graph")) {
  for (const [folder, targets] of folderGraph(graph, RULES)) console.log(`${folder} → ${targets.join(" ")}`);
}
const faults = faultsOf(graph, RULES);
if (faults.length > 0) {
  console.error(
    `${faults.join("\n")}\n\nThe rules are in scripts/import-rules.ts, and explained in docs/architecture.md.`,
  );
  process.exitCode = 1;
}
