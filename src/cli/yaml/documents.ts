import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseAllDocuments, type Tags } from "yaml";
import { asText } from "../../runtime/json.ts";
import { plainValue, QUIET_YAML, UNREADABLE_YAML, unlessTooDeep } from "./values.ts";

export type Path = readonly PropertyKey[];

export interface Place {
  file: string;
  line: number;
}

export interface Problem extends Place {
  severity: "fault" | "warning";
  message: string;
}

export interface Manifest {
  value: unknown;
  /** Of the field, or of its nearest parent that is written out. */
  place: (path: Path) => Place;
}

/** kubectl reads YAML 1.1, but leaves dates and times as text. */
function kubectlTags(tags: Tags): Tags {
  return tags.filter((tag) => typeof tag === "string" || !(tag.tag.endsWith(":timestamp") || tag.format === "TIME"));
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function withoutNulls(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutNulls);
  if (!isRecord(value)) return value;
  return Object.fromEntries(
    Object.entries(value).flatMap(([key, field]) => (field === null ? [] : [[key, withoutNulls(field)]])),
  );
}

function offsetOf(document: Document, path: Path): number {
  let node: unknown = document.contents;
  let offset = document.contents?.range?.[0] ?? 0;
  for (const step of path) {
    const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === step) : undefined;
    node = isSeq(node) ? node.items[Number(step)] : pair?.value;
    const mark = pair?.key ?? node;
    if (isNode(mark)) offset = mark.range?.[0] ?? offset;
  }
  return offset;
}

function unlisted({ value, place }: Manifest): Manifest[] {
  if (!isRecord(value) || !asText(value.kind).endsWith("List") || !Array.isArray(value.items)) {
    return [{ value, place }];
  }
  return value.items.flatMap((item, n) => unlisted({ value: item, place: (path) => place(["items", n, ...path]) }));
}

/** The parser's own messages can quote the text, which may be a Secret's, so only their codes are passed on. */
export function parseManifests({ file, text }: Source): { manifests: Manifest[]; problems: Problem[] } {
  const lineCounter = new LineCounter();
  const at = (offset: number): Place => ({ file, line: lineCounter.linePos(offset).line || 1 });
  const manifests: Manifest[] = [];
  const problems: Problem[] = [];
  const refuse = (offset: number, why: string): void => {
    problems.push({ ...at(offset), severity: "fault", message: `not valid YAML: ${why}` });
  };
  const plain = text.replace(/\r\n?/g, "\n").replace(/^\ufeff/gm, "");
  const options = { version: "1.1", customTags: kubectlTags, lineCounter, ...QUIET_YAML } as const;
  const documents = unlessTooDeep(() => parseAllDocuments(plain, options));
  if (!documents) refuse(0, "it nests too deep");
  for (const document of documents ?? []) {
    const [error] = document.errors;
    if (error) {
      refuse(error.pos[0], error.code.toLowerCase().replaceAll("_", " "));
      continue;
    }
    const value = withoutNulls(plainValue(document, 10_000));
    if (value === undefined) refuse(offsetOf(document, []), UNREADABLE_YAML);
    else if (value !== null) manifests.push(...unlisted({ value, place: (path) => at(offsetOf(document, path)) }));
  }
  return { manifests, problems };
}

export interface Source {
  file: string;
  text: string;
}
