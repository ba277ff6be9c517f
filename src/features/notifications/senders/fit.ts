export interface Limit {
  max: number;
  /**
   * Measures text in the service's unit. The default counts UTF-16 code units, which are never fewer than characters.
   */
  size?: (text: string) => number;
  /** Escapes one character. What it adds counts towards `max`. */
  escaped?: (character: string) => string;
}

const ELLIPSIS = "…";
const CHARACTERS = new Intl.Segmenter("en", { granularity: "grapheme" });

/** The text, escaped and without control characters. If it is too long, it ends in "…" after a whole character. */
export function fit(text: string, { max, size = (part) => part.length, escaped = (part) => part }: Limit): string {
  const clean = text
    .toWellFormed()
    .replace(/\r\n?/g, "\n")
    .replace(/[^\P{Cc}\n\t]/gu, "")
    .trim();
  let whole = "";
  let shortened = "";
  let used = 0;
  // Segmenting is slow, so the text is first cut to about twice `max` code units, which is too long in any unit.
  for (const { segment } of CHARACTERS.segment(clean.slice(0, 2 * max + 2))) {
    const part = Array.from(segment, escaped).join("");
    used += size(part);
    if (used > max) return shortened + ELLIPSIS;
    whole += part;
    if (used + size(ELLIPSIS) <= max) shortened = whole;
  }
  return whole;
}

export function fitLine(text: string, limit: Limit): string {
  return fit(text.replace(/\s+/g, " "), limit);
}

export function utf8Bytes(text: string): number {
  return Buffer.byteLength(text);
}
