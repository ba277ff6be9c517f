import { printable } from "../../runtime/printable.ts";

export interface Finding {
  /** A warning is for what may be meant, or is not certain. */
  severity: "error" | "warning";
  /** Text that is quoted from the cluster goes at the end of this, and never into the fix. */
  problem: string;
  fix: string;
}

const MAX_PROBLEM_LENGTH = 1_200;

function finding(severity: Finding["severity"], problem: string, fix: string): Finding {
  const line = printable(problem);
  const shown = line.length > MAX_PROBLEM_LENGTH ? `${line.slice(0, MAX_PROBLEM_LENGTH).toWellFormed()}...` : line;
  return { severity, problem: shown, fix: printable(fix) };
}

export function fault(problem: string, fix: string): Finding {
  return finding("error", problem, fix);
}

export function warning(problem: string, fix: string): Finding {
  return finding("warning", problem, fix);
}
