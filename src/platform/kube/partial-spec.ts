import type { z } from "zod";
import { ACCESS_LISTS } from "../../api/access-list.ts";
import { CERTIFICATES } from "../../api/certificate.ts";
import type { Kind } from "../../api/kind.ts";
import { TARGETS } from "../../api/location.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import { SECURITY_POLICIES } from "../../api/security-policy.ts";
import type { UnknownField } from "./crd-defaults.ts";

type Fields = Record<PropertyKey, unknown>;

interface Repairs {
  /** The value that a field gets if any part of it cannot be read, where leaving that part out would protect less. */
  widest?: Fields;
  /** Fields to set if what is left breaks a rule about the spec as a whole. */
  filler?: Fields;
}

const NO_TARGET: Fields = Object.fromEntries(TARGETS.map((target) => [target, undefined]));

/** Objects of other kinds are safest left out: a user gains no access, and nothing is checked or sent. */
const REPAIRS = new Map<string, Repairs>([
  [PROXY_HOSTS.kind, { filler: { ...NO_TARGET, redirect: { to: "/" } } }],
  [ACCESS_LISTS.kind, {}],
  [SECURITY_POLICIES.kind, { widest: { hostSelector: {}, sharedWith: ["*"] } }],
  [CERTIFICATES.kind, { filler: { issuer: undefined } }],
]);

/** Each round removes at least one level of what is faulty, and no spec is this deep. */
const MAX_ROUNDS = 16;

function valueAt(root: unknown, path: readonly PropertyKey[]): unknown {
  return path.reduce((value, step) => (value as Fields | undefined)?.[step], root);
}

export function unknownFields(spec: unknown, error: z.ZodError | undefined): UnknownField[] {
  return (error?.issues ?? [])
    .flatMap((issue) => (issue.code === "unrecognized_keys" ? issue.keys.map((key) => [...issue.path, key]) : []))
    .map((path) => ({ path, value: valueAt(spec, path) }));
}

/** A copy of a spec that lacks the fields and list items at these paths. */
export function without(spec: unknown, paths: readonly PropertyKey[][]): Fields {
  const copy = structuredClone(spec) as Fields;
  const lists = new Set<unknown[]>();
  for (const path of paths) {
    const parent = valueAt(copy, path.slice(0, -1));
    if (typeof parent === "object" && parent !== null) delete (parent as Fields)[path.at(-1) ?? ""];
    if (Array.isArray(parent)) lists.add(parent);
  }
  // The gaps are closed last, since the paths hold the original positions.
  for (const list of lists) list.splice(0, list.length, ...list.filter(() => true));
  return copy;
}

/** The parts to remove for one issue. The empty path stands for the whole spec. */
function faultyParts(spec: unknown, issue: z.core.$ZodIssue): PropertyKey[][] {
  const value = valueAt(spec, issue.path);
  if (issue.code === "unrecognized_keys") return issue.keys.map((key) => [...issue.path, key]);
  if (issue.code === "too_big" && Array.isArray(value))
    return [...value.keys()].slice(Number(issue.maximum)).map((position) => [...issue.path, position]);
  return [value === undefined ? issue.path.slice(0, -1) : issue.path];
}

/** A valid spec with as much of `stored` as can be read. Undefined if the object must stay out of the store. */
export function partialSpec<Spec>(kind: Kind<Spec>, stored: unknown): Spec | undefined {
  const repairs = REPAIRS.get(kind.kind);
  let spec = stored;
  for (let round = 0; repairs && round < MAX_ROUNDS; round++) {
    const { data, error } = kind.spec.safeParse(spec);
    if (!error) return data;
    const paths = error.issues.flatMap((issue) => faultyParts(spec, issue));
    const parts = paths.filter((path) => path.length > 0);
    const widened = Object.entries(repairs.widest ?? {}).filter(([name]) => parts.some(([field]) => field === name));
    spec = { ...without(spec, parts), ...(parts.length > 0 ? Object.fromEntries(widened) : repairs.filler) };
  }
  return undefined;
}
