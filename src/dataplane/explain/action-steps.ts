import type { Filter, Rule } from "../../model/rule.ts";
import type { Step } from "../caddy/gates/gate-kind.ts";
import { explainForward } from "./forward.ts";

function step(gate: string, detail: string): Step {
  return { gate, outcome: "Pass", detail };
}

/** What becomes of a request that has passed a rule's gates. */
export function actionSteps({ match, filters, action }: Rule): Step[] {
  if (action.type === "Respond") return [step("Respond", `Charon itself answers ${action.status}`)];
  const steps = filters.flatMap((filter) => rewriteSteps(filter, match.path.value || "/"));
  if (action.type === "Redirect") steps.push(step("Redirect", `${action.status} to ${action.to}`));
  if (action.type === "Forward") steps.push(...explainForward(action));
  return steps;
}

function rewriteSteps(filter: Filter, prefix: string): Step[] {
  if (filter.type === "ReplacePrefix")
    return [step("Rewrite", `${prefix} ${filter.replacement ? `becomes ${filter.replacement}` : "is removed"}`)];
  if (filter.type !== "ReplacePath") return [];
  const template = filter.parts.map((part) => (typeof part === "number" ? `$${part}` : part)).join("");
  return [step("Rewrite", `the path becomes ${template}`)];
}
