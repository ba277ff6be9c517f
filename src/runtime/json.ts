/** `JSON.parse` takes any depth, but whatever walks the result would run out of stack. */
const DEEPEST = 256;

export function isTooDeep(value: unknown, depth = 0): boolean {
  if (typeof value !== "object" || value === null) return false;
  return depth >= DEEPEST || Object.values(value).some((child) => isTooDeep(child, depth + 1));
}

/** Undefined if the text is not JSON, or nests too deep. The parser's own error would quote it, secrets included. */
export function parseJson(text: string): unknown {
  try {
    const value: unknown = JSON.parse(text);
    return isTooDeep(value) ? undefined : value;
  } catch {
    return undefined;
  }
}

/** A parsed value as text, and "" for none. `String` would throw on an object that has a field named toString. */
export function asText(value: unknown): string {
  return typeof value === "object" && value !== null ? JSON.stringify(value) : String(value ?? "");
}
