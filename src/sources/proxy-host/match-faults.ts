import type { Location } from "../../api/location.ts";
import { type Fault, stalled } from "../../api/status.ts";
import { compileRegex } from "../../model/path-text.ts";
import { describeError } from "../../runtime/errors.ts";
import { budget } from "../rules/limits.ts";
import { partsOf } from "../rules/match.ts";

/**
 * The first fault in a location's match that the schema cannot find. Nobody can tell which requests such a location
 * was meant to protect, so it closes the host. This throws if the expressions exceed their limit.
 */
export function matchFault(locations: readonly Location[]): Fault | undefined {
  const spend = budget("regexSize");
  for (const [position, location] of locations.entries()) {
    const problem = location.match === "Regex" ? regexProblem(location, spend) : undefined;
    if (problem) return stalled("InvalidMatch", `spec.locations[${position}].${problem}`);
  }
  return undefined;
}

function regexProblem(
  { path, caseSensitive, rewrite = "" }: Location,
  spend: (size: number) => void,
): string | undefined {
  let regex: ReturnType<typeof compileRegex>;
  try {
    regex = compileRegex({ value: path, caseSensitive });
  } catch (error) {
    return `path: ${describeError(error)}; write it in RE2 syntax`;
  }
  spend(regex.programSize());
  const missing = partsOf(rewrite).find((part) => typeof part === "number" && part > regex.groupCount());
  return missing === undefined
    ? undefined
    : `rewrite: the path has no group for $${missing}; put that part in parentheses`;
}
