import { z } from "zod";
import type { Collection, Kind, Resource } from "../../api/kind.ts";
import { keyOf, type Metadata, type ResourceType } from "../../api/object.ts";
import { stalled } from "../../api/status.ts";
import { describeError } from "../../runtime/errors.ts";
import type { Store } from "../store/store.ts";
import { Admission, type DataClaims } from "./admission.ts";
import type { CrdDefaults, UnknownField } from "./crd-defaults.ts";
import { internAll } from "./interned.ts";
import { partialSpec, unknownFields, without } from "./partial-spec.ts";
import { reusing } from "./reusing.ts";
import { slimMetadata } from "./slim.ts";

/** The reason in the status of an object that this version cannot read. */
export const INVALID_SPEC = "InvalidSpec";

/**
 * Objects whose newest spec this version cannot read, as when the CRDs are newer. Here the spec is the message that says
 * why. The kind's own collection may hold the object too, with its last good spec or as `incomplete`.
 */
export function unreadable({ apiVersion, kind, plural, namespaced }: ResourceType): Collection<Resource<string>> {
  return { apiVersion, kind: `Unreadable${kind}`, plural, namespaced };
}

interface Options {
  kind: Kind;
  store: Store;
  secrets: DataClaims;
  /** Without it, no ConfigMap is read. */
  configMaps?: DataClaims;
  defaults: CrdDefaults;
  /** The namespace that holds the Secrets of a cluster-scoped object. */
  home?: string;
  /** Handling an object that had to wait has thrown. */
  onError: (error: unknown, key: string) => void;
}

/** A parsed spec, or why there is none and what can be read nevertheless. */
type Parsed = { spec: unknown } | { problem: string; unknown: UnknownField[]; partial?: unknown };

function isSameGeneration(a: Metadata | undefined, b: Metadata): boolean {
  return a !== undefined && a.uid === b.uid && a.generation === b.generation;
}

function describeIssue(issue: z.core.$ZodIssue): string[] {
  const name = (...steps: PropertyKey[]): string => z.core.toDotPath(["spec", ...issue.path, ...steps]);
  if (issue.code === "unrecognized_keys") return issue.keys.map((key) => `${name(key)}: unknown field`);
  return [`${name()}: ${issue.message}`];
}

/** Parses one kind's objects into the store. Nowhere else are texts interned, or parts shared between objects. */
export class Decoder {
  readonly #options: Options;
  readonly #admission: Admission<Readonly<Resource>>;
  /** What `unreadable` gets when the object next enters or leaves the store. */
  readonly #unreadable = new Map<string, Resource<string>>();
  /** The objects that wait for the CRD's defaults. */
  readonly #held = new Map<string, { raw: Resource; decoded: Promise<void> }>();
  /** An object that has no earlier version shares what it can with this one. */
  #last: Readonly<Resource> | undefined;

  constructor(options: Options) {
    const { kind, store, secrets, configMaps, home, onError } = options;
    this.#options = options;
    const keysBy =
      (field: "secrets" | "configMaps") =>
      (resource: Resource): string[] => {
        const { namespace = home } = resource.metadata;
        return (kind[field]?.(resource) ?? []).map((name) => keyOf({ namespace, name }));
      };
    const needs = [{ cache: secrets, keysOf: keysBy("secrets") }];
    if (configMaps) needs.push({ cache: configMaps, keysOf: keysBy("configMaps") });
    this.#admission = new Admission({
      collection: kind,
      store,
      needs,
      onError,
      onCommit: (key) => {
        const entry = this.#unreadable.get(key);
        if (entry) store.put(unreadable(kind), entry);
        else store.delete(unreadable(kind), key);
      },
    });
  }

  put(raw: Resource): void {
    const key = keyOf(raw.metadata);
    const [known, failed] = [this.#admission.latest(key), this.#unreadable.get(key)];
    // The generation changes with the spec. But a list repeats a version, which may have other fields under another CRD.
    const isRepeat = known?.metadata.resourceVersion === raw.metadata.resourceVersion;
    const isUnchanged = known && !failed && !isRepeat && isSameGeneration(known.metadata, raw.metadata);
    const parsed = isUnchanged ? { spec: known.spec } : this.#parse(raw.spec);
    const wasJudged = isSameGeneration(failed?.metadata, raw.metadata);
    if ("unknown" in parsed && parsed.unknown.length > 0 && !wasJudged) this.#hold(raw, parsed.unknown);
    else this.#admit(raw, parsed);
  }

  delete(key: string): void {
    this.#held.delete(key);
    this.#unreadable.delete(key);
    this.#admission.delete(key);
  }

  /** Resolves when every object that has been put so far is decoded. */
  async untilDecoded(): Promise<void> {
    await Promise.all(Array.from(this.#held.values(), ({ decoded }) => decoded));
  }

  #parse(stored: unknown): Parsed {
    const { kind, defaults } = this.#options;
    try {
      const first = kind.spec.safeParse(internAll(stored));
      if (first.success) return { spec: first.data };
      const defaulted = unknownFields(stored, first.error).filter((field) => defaults.isDefault(kind, field));
      const spec = without(
        stored,
        defaulted.map(({ path }) => path),
      );
      const { data, error } = kind.spec.safeParse(spec);
      if (!error) return { spec: data };
      const problem = error.issues.flatMap(describeIssue).join("; ");
      return { problem, unknown: unknownFields(spec, error), partial: partialSpec(kind, spec) };
    } catch (error) {
      return { problem: `spec: ${describeError(error)}`, unknown: [] };
    }
  }

  /** A newer version takes over the wait of an older one, so that repeated edits cannot prolong `untilDecoded`. */
  #hold(raw: Resource, fields: UnknownField[]): void {
    const { kind, defaults, onError } = this.#options;
    const key = keyOf(raw.metadata);
    const earlier = this.#held.get(key);
    if (earlier) {
      earlier.raw = raw;
      return;
    }
    const learnt = new Set(fields.map(({ path }) => z.core.toDotPath(path)));
    const isLearnt = ({ path }: UnknownField): boolean => learnt.has(z.core.toDotPath(path));
    const decode = async (): Promise<void> => {
      await defaults.learn(kind, fields);
      if (this.#held.get(key) !== held) return;
      this.#held.delete(key);
      const parsed = this.#parse(held.raw.spec);
      if ("unknown" in parsed && !parsed.unknown.every(isLearnt)) this.#hold(held.raw, parsed.unknown);
      else this.#admit(held.raw, parsed);
    };
    const held: { raw: Resource; decoded: Promise<void> } = {
      raw,
      decoded: decode().catch((error: unknown) => onError(error, key)),
    };
    this.#held.set(key, held);
  }

  #admit(raw: Resource, parsed: Parsed): void {
    const key = keyOf(raw.metadata);
    this.#held.delete(key);
    const metadata = slimMetadata(raw.metadata, this.#options.kind.foreignAnnotations);
    const status = internAll(raw.status);
    const known = this.#admission.latest(key);
    let resource: Resource | undefined;
    if ("problem" in parsed) {
      this.#unreadable.set(key, { metadata, spec: parsed.problem, status });
      resource = this.#substitute({ metadata, spec: parsed.partial, status }, parsed.problem, known);
    } else {
      this.#unreadable.delete(key);
      resource = { metadata, spec: parsed.spec, status };
    }
    if (!resource) {
      this.#admission.delete(key);
      return;
    }
    this.#last = reusing(resource, known ?? this.#last);
    this.#admission.put(this.#last);
  }

  /** What the store holds in place of an object that cannot be read, if anything. `spec` is its readable part. */
  #substitute({ metadata, spec, status }: Resource, problem: string, known?: Resource): Resource | undefined {
    // A spec of the same generation was readable only because a watch had pruned it.
    const isEarlier = known?.metadata.uid === metadata.uid && known?.metadata.generation !== metadata.generation;
    if (known && isEarlier && !known.incomplete) {
      // With the generation of its spec, so that no controller takes the new one to be in force.
      return { metadata: { ...metadata, generation: known.metadata.generation }, spec: known.spec, status };
    }
    if (spec === undefined) return undefined;
    const message = `${this.#options.kind.kind} ${keyOf(metadata)} cannot be read by this version: ${problem}`;
    return { metadata, spec, status, incomplete: stalled(INVALID_SPEC, message) };
  }
}
