import type { Collection, Kind, Resource } from "../../api/kind.ts";
import { keyOf } from "../../api/object.ts";
import { explainIssues } from "../../api/rules.ts";
import { internAll } from "../../runtime/interned.ts";
import { reusing } from "../../runtime/reusing.ts";
import type { Store } from "../store/store.ts";
import type { SecretCache } from "./secret-cache.ts";
import { slimMetadata } from "./slim.ts";

export type SecretClaims = Pick<SecretCache, "claim" | "release">;

/** Objects that the API server holds but this version cannot read, as when the CRDs are newer. The spec says why. */
export function unreadable(kind: Kind): Collection<Resource<string>> {
  return {
    apiVersion: kind.apiVersion,
    kind: `Unreadable${kind.kind}`,
    plural: kind.plural,
    namespaced: kind.namespaced,
  };
}

/**
 * Parses one kind's objects into the store. An object enters only once the Secrets that it names are there, so a
 * Secret that the store lacks really does not exist.
 */
export class Intake {
  readonly #kind: Kind;
  readonly #store: Store;
  readonly #home: string | undefined;
  readonly #secrets: SecretClaims;
  /** The newest version of each object that is waiting for a Secret. */
  readonly #held = new Map<string, Resource>();

  /** The model for an object that has no earlier version. */
  #last: Resource | undefined;

  /** `home` is where the Secrets of a cluster-scoped object are. */
  constructor(kind: Kind, store: Store, secrets: SecretClaims, home?: string) {
    this.#home = home;
    this.#kind = kind;
    this.#store = store;
    this.#secrets = secrets;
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
    const fetching = this.#secrets.claim(this.#secretsOf(resource));
    if (!fetching) {
      this.#commit(key, resource);
      return;
    }
    this.#held.set(key, resource);
    void fetching.then(() => {
      if (this.#held.get(key) === resource) this.#commit(key, resource);
      else this.#secrets.release(this.#secretsOf(resource));
    });
  }

  delete(key: string): void {
    this.#commit(key, undefined);
  }

  #commit(key: string, resource: Resource | undefined): void {
    const previous = this.#store.get(this.#kind, key);
    this.#held.delete(key);
    this.#store.delete(unreadable(this.#kind), key);
    if (resource) this.#store.put(this.#kind, resource);
    else this.#store.delete(this.#kind, key);
    if (previous) this.#secrets.release(this.#secretsOf(previous));
  }

  #secretsOf(resource: Resource): string[] {
    const { namespace = this.#home } = resource.metadata;
    return (this.#kind.secrets?.(resource) ?? []).map((name) => keyOf({ namespace, name }));
  }
}
