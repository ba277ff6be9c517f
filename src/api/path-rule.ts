import type { ProxyHostSpec } from "./proxy-host.ts";

export type Location = ProxyHostSpec["locations"][number];

export interface PathRule {
  /** The percent-decoded path, with no final slash unless the match is exact. "" covers the whole host. */
  prefix: string;
  exact?: boolean;
  caseSensitive?: boolean;
}

export function decodePath(path: string): string {
  return path.replace(/(%[0-9a-f]{2})+/gi, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString());
}

/** `/api/`, `//api` and `/%61pi` are all `/api`, but an exact path keeps its final slash. */
export function ruleOf({ path, match, caseSensitive }: Location): PathRule {
  const exact = match === "Exact";
  const decoded = decodePath(path).replace(/\/+/g, "/");
  const prefix = exact ? decoded : decoded.replace(/\/$/, "");
  // The root has no letters, so it is the same location either way.
  return { prefix, ...(exact && { exact }), ...(caseSensitive && decoded !== "/" && { caseSensitive }) };
}
