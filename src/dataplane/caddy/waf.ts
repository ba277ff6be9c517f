import type { Handler } from "./json.ts";

interface Waf {
  mode: "Block" | "Detect";
  paranoiaLevel: number;
  excludeRules: number[];
  /** Without rules, the WAF is off under the path. */
  exclusions: { path: string; rules: number[] }[];
}

/** Only the mode and the level choose a compiled rule set, so exclusions cost the proxy no further one. */
export function wafHandler({ mode, paranoiaLevel, excludeRules, exclusions }: Waf): Handler {
  return {
    handler: "charon_waf",
    detect_only: mode === "Detect" || undefined,
    paranoia_level: paranoiaLevel,
    exclude_rules: excludeRules.length > 0 ? excludeRules : undefined,
    exclusions: exclusions.length > 0 ? exclusions.map(({ path, rules }) => ({ prefix: path, rules })) : undefined,
  };
}
