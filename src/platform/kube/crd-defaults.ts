import { isDeepStrictEqual } from "node:util";
import type { Schema } from "../../api/generate/openapi.ts";
import { GROUP, type Kind, VERSION } from "../../api/kind.ts";
import { pause } from "../../runtime/backoff.ts";
import type { KubeClient } from "./client.ts";

export interface OpenApiDocument {
  components?: { schemas?: Record<string, Schema & { "x-kubernetes-group-version-kind"?: { kind: string }[] }> };
}

/** A field of a spec that this version does not know. */
export interface UnknownField {
  path: PropertyKey[];
  value: unknown;
}

interface Timing {
  /** The least time between two reads of the document. */
  intervalMs: number;
  /** How long the document may take to show a change of a CRD. */
  lagMs: number;
}

/** Every authenticated user may read it. */
export function fetchOpenApi(client: KubeClient, signal?: AbortSignal): Promise<OpenApiDocument> {
  return client.request("GET", `/openapi/v3/apis/${GROUP}/${VERSION}`, { signal });
}

/** A value after the API server has filled in the defaults within it, as it does within a default too. */
function withDefaults(value: unknown, schema: Schema | undefined): unknown {
  if (typeof value !== "object" || value === null || !schema) return value;
  if (Array.isArray(value)) return value.map((item) => withDefaults(item, schema.items));
  const defaults = Object.entries(schema.properties ?? {}).flatMap(([name, field]) =>
    field.default === undefined ? [] : [[name, field.default]],
  );
  const fields = Object.entries({ ...Object.fromEntries(defaults), ...value });
  return Object.fromEntries(fields.map(([name, field]) => [name, withDefaults(field, childOf(schema, name))]));
}

function childOf(schema: Schema | undefined, step: PropertyKey): Schema | undefined {
  if (typeof step !== "string") return schema?.items;
  if (schema?.properties && Object.hasOwn(schema.properties, step)) return schema.properties[step];
  return typeof schema?.additionalProperties === "object" ? schema.additionalProperties : undefined;
}

/** The defaults of the CRDs that are installed, which may be newer than this version. They are read only when needed. */
export class CrdDefaults {
  readonly #load: () => Promise<OpenApiDocument>;
  readonly #timing: Timing;
  #specs = new Map<string, Schema | undefined>();
  #loading: Promise<number> | undefined;
  #lastStart = -Infinity;

  constructor(load: () => Promise<OpenApiDocument>, timing: Timing = { intervalMs: 1_000, lagMs: 60_000 }) {
    this.#load = load;
    this.#timing = timing;
  }

  /** Whether a field holds just what the API server fills in, by the document that was read last. */
  isDefault(kind: Kind, { path, value }: UnknownField): boolean {
    const schema = this.#schemaOf(kind, path);
    return schema?.default !== undefined && isDeepStrictEqual(value, withDefaults(schema.default, schema));
  }

  /**
   * Resolves when `isDefault` can be trusted for these fields. The API server prunes fields that the CRD lacks, so a
   * document without one of them is out of date, and is read again.
   */
  async learn(kind: Kind, fields: UnknownField[]): Promise<void> {
    const askedAt = performance.now();
    for (;;) {
      this.#loading ??= this.#reload().finally(() => {
        this.#loading = undefined;
      });
      const startedAt = await this.#loading;
      if (fields.every((field) => this.isDefault(kind, field))) return;
      if (startedAt >= askedAt && fields.every(({ path }) => this.#schemaOf(kind, path))) return;
      if (startedAt >= askedAt + this.#timing.lagMs) return;
    }
  }

  #schemaOf(kind: Kind, path: PropertyKey[]): Schema | undefined {
    return path.reduce(childOf, this.#specs.get(kind.kind));
  }

  /** Returns the time at which the read began. */
  async #reload(): Promise<number> {
    await pause(Math.max(0, this.#lastStart + this.#timing.intervalMs - performance.now()));
    this.#lastStart = performance.now();
    const { components } = await this.#load();
    this.#specs = new Map(
      Object.values(components?.schemas ?? {}).map((schema) => [
        schema["x-kubernetes-group-version-kind"]?.[0]?.kind ?? "",
        schema.properties?.spec,
      ]),
    );
    return this.#lastStart;
  }
}
