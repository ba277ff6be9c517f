import { RE2JS } from "re2js";
import type { PathMatch } from "../../model/match.ts";
import type { Rule } from "../../model/rule.ts";
import type { Handler } from "./json.ts";

/** The handlers that rewrite the path as the rule says. */
export function rewriteHandlers({ match: { path }, filters }: Rule): Handler[] {
  const whole = filters.find((one) => one.type === "ReplacePath");
  if (whole) return [replacePath(path.type === "Regex" ? path : undefined, whole.parts)];
  const filter = filters.find((one) => one.type === "ReplacePrefix");
  const replacement = filter?.replacement ?? "";
  if (filter && path.type === "StartsWith") {
    const rest = { value: `^${RE2JS.quote(path.value)}(.*)`, caseSensitive: path.caseSensitive };
    return [replacePath(rest, [replacement, 1])];
  }
  const edit = {
    prefix: filter ? path.value : "",
    replacement: replacement.replace(/\/+$/, ""),
    ...(replacement && { alone: replacement }),
  };
  return edit.prefix || edit.replacement ? [{ handler: "charon_strip_prefix", ...edit }] : [];
}

function replacePath(
  regex: Pick<PathMatch, "value" | "caseSensitive"> | undefined,
  parts: (string | number)[],
): Handler {
  return {
    handler: "charon_replace_path",
    regex: regex?.value,
    case_sensitive: regex?.caseSensitive || undefined,
    parts: parts
      .filter((part) => part !== "")
      .map((part) => (typeof part === "number" ? { group: part } : { text: part })),
  };
}
