import { globSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { parseSync, Visitor } from "oxc-parser";
import type { Rules } from "./import-rules.ts";

/** For each file, the files that it imports. An `import()` of a computed name is undefined. */
export type Graph = Map<string, (string | undefined)[]>;

function specifiersIn(file: string, text: string): (string | undefined)[] {
  const found: (string | undefined)[] = [];
  const note = ({ source }: { source: object | null }): void => {
    if (source) found.push("value" in source && typeof source.value === "string" ? source.value : undefined);
  };
  new Visitor({
    ImportDeclaration: note,
    ImportExpression: note,
    ExportAllDeclaration: note,
    ExportNamedDeclaration: note,
    TSImportType: note,
  }).visit(parseSync(file, text).program);
  return found;
}

/** Unit tests are left out: they may use any folder and the harness. */
export function readGraph(root: string): Graph {
  const files = globSync("src/**/*.{ts,js}", { cwd: root }).filter((file) => !file.endsWith(".test.ts"));
  return new Map(
    files.sort().map((file) => [
      file,
      specifiersIn(file, readFileSync(join(root, file), "utf8"))
        .filter((name) => name === undefined || /^[./]/.test(name))
        .map((name) => name && posix.join(posix.dirname(file), name))
        .filter((target) => target !== "package.json" && !target?.startsWith("bin/")),
    ]),
  );
}

/** The layer that a file is in, or `layer/part` if that layer is divided. The package's entry point counts as `cli`. */
function folderOf(file: string, { parts }: Rules): string {
  const [, layer = "", part] = file.split("/");
  if (layer === "index.ts") return "cli";
  return layer in parts ? `${layer}/${part}` : layer;
}

/** For each layer or part, the others that it imports. */
export function folderGraph(graph: Graph, rules: Rules): Map<string, string[]> {
  return new Map(
    [...Map.groupBy(graph, ([file]) => folderOf(file, rules))].map(([folder, files]) => {
      const imported = files.flatMap(([, all]) => all.filter((one): one is string => Boolean(one?.startsWith("src/"))));
      const targets = new Set(imported.map((target) => folderOf(target, rules)));
      return [folder, [...targets].filter((target) => target !== folder).sort()];
    }),
  );
}

function cyclesIn(graph: Graph): string[] {
  const cycles: string[] = [];
  const done = new Set<string>();
  function visit(node: string | undefined, trail: string[]): void {
    if (node === undefined || done.has(node)) return;
    if (trail.includes(node)) {
      cycles.push(`a cycle: ${[...trail.slice(trail.indexOf(node)), node].join(" → ")}`);
      return;
    }
    for (const next of new Set(graph.get(node))) visit(next, [...trail, node]);
    done.add(node);
  }
  for (const node of graph.keys()) visit(node, []);
  return cycles;
}

function hasRule(folder: string, { layers, parts }: Rules): boolean {
  const [layer = "", part = ""] = folder.split("/");
  return layers.includes(layer) && (!parts[layer] || part in parts[layer]);
}

/** Why one file of `src` may not import another, if it may not. */
function objection(file: string, target: string, rules: Rules): string | undefined {
  const isIn = (path: string, folders: string[]): boolean => folders.some((one) => path.startsWith(`src/${one}/`));
  const [layer = "", part = ""] = folderOf(file, rules).split("/");
  const [targetLayer = "", targetPart = ""] = folderOf(target, rules).split("/");
  if (rules.layers.indexOf(targetLayer) > rules.layers.indexOf(layer)) return `${targetLayer} is above ${layer}`;
  if (isIn(file, rules.pure) && isIn(target, rules.io)) return "a pure folder must not reach the network";
  const isSibling = layer === targetLayer && part !== targetPart;
  return isSibling && !rules.parts[layer]?.[part]?.[targetPart] ? `no rule lets ${part} use ${targetPart}` : undefined;
}

function faultsOfFile(file: string, targets: (string | undefined)[], rules: Rules): string[] {
  if (!hasRule(folderOf(file, rules), rules)) return [`${file}: src/${folderOf(file, rules)} has no rule`];
  return targets.flatMap((target) => {
    if (target === undefined) return `${file}: import() must be given a plain string`;
    if (!target.startsWith("src/") || target.endsWith(".test.ts")) {
      return `${file}: imports ${target}, which is no part of the product`;
    }
    const why = objection(file, target, rules);
    return why ? `${file}: imports ${target}, but ${why}` : [];
  });
}

export function faultsOf(graph: Graph, rules: Rules): string[] {
  const folders = folderGraph(graph, rules);
  const unused = Object.entries(rules.parts).flatMap(([layer, parts]) =>
    Object.entries(parts).flatMap(([part, edges]) =>
      Object.keys(edges)
        .filter((target) => !folders.get(`${layer}/${part}`)?.includes(`${layer}/${target}`))
        .map((target) => `${layer}/${part} no longer imports ${target}; remove the rule`),
    ),
  );
  const wrong = [...graph].flatMap(([file, targets]) => faultsOfFile(file, targets, rules));
  return [...wrong, ...cyclesIn(folders), ...cyclesIn(graph), ...unused];
}
