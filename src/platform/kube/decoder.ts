import type { Collection, Kind, Resource } from "../../api/kind.ts";
import { keyOf } from "../../api/object.ts";
import { explainIssues } from "../../api/rules.ts";
import { internAll } from "./interned.ts";
import { reusing } from "./reusing.ts";
import type { Store } from "../store/store.ts";
import { Admission, type SecretClaims } from "./admission.ts";
import { slimMetadata } from "./slim.ts";

/** Objects that the API server holds but this version cannot read, as when the CRDs are newer. The spec says why. */
export function unreadable(kind: Kind): Collection<Resource<string>> {
  return {
    apiVersion: kind.apiVersion,
    kind: `Unreadable${kind.kind}`,
    plural: kind.plural,
    namespaced: kind.namespaced,
  };
}

/** Parses one kind's objects into the store. */
export class Decoder {
  readonly #kind: Kind;
  readonly #store: Store;
  readonly #admission: Admission<Resource>;
  /** The model for an object that has no earlier version. */
  #last: Resource | undefined;

  /** `home` is where the Secrets of a cluster-scoped object are. */
  constructor(kind: Kind, store: Store, secrets: SecretClaims, home?: string) {
    this.#kind = kind;
    this.#store = store;
    this.#admission = new Admission({
      collection: kind,
      store,
      secrets,
      secretsOf(resource): string[] {
        const { namespace = home } = resource.metadata;
        return (kind.secrets?.(resource) ?? []).map((name) => keyOf({ namespace, name }));
      },
      onCommit: (key) => store.delete(unreadable(kind), key),
    });
  }

  put(raw: Resource): void {
    const key = keyOf(raw.metadata);
    const metadata = slimMetadata(raw.metadata, this.#kind.foreignAnnotations);
    const known = this.#store.get(this.#kind, key);
    const sameSpec = known && known.metadata.uid === metadata.uid && known.metadata.generation === metadata.generation;
    const { data: spec, error } = sameSpec
      ? { data: known.spec, error: undefined }
      : this.#kind.spec.safeParse(internAll(raw.spec));
    if (error) {
      this.delete(key);
      this.#store.put(unreadable(this.#kind), { metadata, spec: explainIssues(error, "spec"), status: raw.status });
      return;
    }
    const resource = reusing({ metadata, spec, status: internAll(raw.status) }, known ?? this.#last);
    this.#last = resource;
    this.#admission.put(resource);
  }

  delete(key: string): void {
    this.#admission.delete(key);
  }
}
