import { globSync, readFileSync } from "node:fs";
import { projectPath } from "../../src/local/project.ts";

/** The proxy's Caddy modules and variables have the same prefix as metrics. */
const CADDY_NAMES = globSync(projectPath("proxy", "**", "*.go")).flatMap((path) =>
  [...readFileSync(path, "utf8").matchAll(/(?:ID: "[\w.]+\.|Var = "|case `")(charon_\w+)"/g)].map(([, name]) => name),
);

export function declaredMetrics(scraped) {
  return [...scraped.matchAll(/^# TYPE (charon_\w+)/gm)].map(([, name]) => name);
}

/** Labels are compared where the metric has a series; a counter has none until it first counts. */
export function metricFaults(scraped, { text }) {
  const declared = declaredMetrics(scraped);
  return [...text.matchAll(/(?<![\w-])(charon_\w+)(?:\{([\w,]+)\})?/g)].flatMap(([, name, labels]) => {
    if (CADDY_NAMES.includes(name)) return [];
    const series = new RegExp(`^${name}(?:_count)?[{ ].*`, "m").exec(scraped)?.[0];
    if (!series) return declared.includes(name) ? [] : [`there is no metric ${name}`];
    const missing = labels?.split(",").filter((label) => !new RegExp(`[{,]${label}="`).test(series)) ?? [];
    return missing.map((label) => `${name} has no label ${label}`);
  });
}
