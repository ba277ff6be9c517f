import { asText } from "../../runtime/json.ts";
import { readYaml } from "./read.ts";
import { InvalidYaml, isRecord, KUBECTL, type Location, offsetOf } from "./values.ts";

export { isRecord };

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
  /** Where a field is written, or else its nearest parent that is. */
  place: (path: Path) => Place;
}

function withoutNulls(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutNulls);
  if (!isRecord(value)) return value;
  return Object.fromEntries(
    Object.entries(value).flatMap(([key, field]) => (field === null ? [] : [[key, withoutNulls(field)]])),
  );
}

function offsetAt(root: Location, path: Path): number {
  let location = root;
  for (const step of path) {
    if (typeof location === "number") break;
    const { members } = location;
    const member = Array.isArray(members) ? members[Number(step)] : members.get(String(step));
    if (member === undefined) break;
    location = member;
  }
  return offsetOf(location);
}

function unlisted({ value, place }: Manifest): Manifest[] {
  if (!isRecord(value) || !asText(value.kind).endsWith("List") || !Array.isArray(value.items)) {
    return [{ value, place }];
  }
  return value.items.flatMap((item, n) => unlisted({ value: item, place: (path) => place(["items", n, ...path]) }));
}

/** Reads a file as kubectl does. A List gives its items, and a field that is null is left out. */
export function parseManifests({ file, text }: Source): { manifests: Manifest[]; problems: Problem[] } {
  const { documents, lineAt } = readYaml(text, KUBECTL);
  const at = (offset: number): Place => ({ file, line: lineAt(offset) });
  const problems = documents
    .filter((document) => document instanceof InvalidYaml)
    .map(
      ({ offset, message }): Problem => ({ ...at(offset), severity: "fault", message: `not valid YAML: ${message}` }),
    );
  const manifests = documents.flatMap((document) => {
    if (document instanceof InvalidYaml || document.value === null) return [];
    const { value, location } = document;
    return unlisted({ value: withoutNulls(value), place: (path) => at(offsetAt(location, path)) });
  });
  return { manifests, problems };
}

export interface Source {
  file: string;
  text: string;
}
