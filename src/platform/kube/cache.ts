import { NAMESPACES, SECRETS, SERVICES } from "../../api/core.ts";
import type { Collection, Resource } from "../../api/kind.ts";
import { KINDS } from "../../api/kinds.ts";
import { type KubeObject, keyOf, type ResourceType } from "../../api/object.ts";
import { describeError } from "../../runtime/errors.ts";
import { gauge, type Sample } from "../../runtime/gauge.ts";
import type { Telemetry } from "../../runtime/telemetry.ts";
import { Store } from "../store/store.ts";
import { Admission } from "./admission.ts";
import type { KubeClient, Selection } from "./client.ts";
import { Decoder } from "./decoder.ts";
import type { InformerOptions } from "./informer.ts";
import { InformerGroup } from "./informer-group.ts";
import { type ClusterRole, RELEASE_ROLES, releaseOf } from "./releases.ts";
import { SecretCache } from "./secret-cache.ts";
import { slimMetadata, slimNamespace, slimService } from "./slim.ts";
import { RELEASES, Territory } from "./territory.ts";

interface Options extends Telemetry {
  client: KubeClient;
  /** The operator's own. */
  namespace?: string;
  /** Those to watch. Default: all. */
  namespaces?: readonly string[];
  /** The name of the release's ClusterRole. With it, the cache leaves out the resources that another release serves. */
  clusterRole?: string;
  signal: AbortSignal;
}

interface MirrorOptions<T> {
  selection?: Selection;
  /** The keys of the Secrets that an object names, which the cache then holds too. */
  secretsOf?: (object: T) => string[];
}

type AnyInformer = Pick<InformerGroup<KubeObject>, "start" | "relist" | "forgetVersions" | "confirmedAt" | "caughtUp">;

/** Keeps a Store in step with the cluster: one list and one watch for each kind, and for each namespace if not all. */
export class Cache {
  readonly store = new Store();
  readonly secrets: SecretCache;
  readonly territory: Territory;
  readonly #informers = new Map<string, AnyInformer>();
  readonly #options: Options;

  constructor(options: Options) {
    const { client, namespaces, clusterRole, metrics, signal } = options;
    this.#options = options;
    const onError = this.#complaint(SECRETS.kind);
    this.secrets = new SecretCache({ client, store: this.store, namespaces, onError, signal });
    this.territory = new Territory({ store: this.store, clusterRole, onChange: () => this.#takeInAgain() });
    if (clusterRole) {
      const slim = (role: ClusterRole) => ({ metadata: slimMetadata(role.metadata), release: releaseOf(role) });
      this.mirror(RELEASES, slim, { selection: RELEASE_ROLES });
    }
    for (const kind of KINDS) {
      const decoder = new Decoder(kind, this.store, this.secrets, options.namespace);
      const onPut = (raw: Resource): void =>
        this.territory.serves(raw.metadata.namespace) ? decoder.put(raw) : decoder.delete(keyOf(raw.metadata));
      this.#follow<Resource>(kind, { onPut, onDelete: (key) => decoder.delete(key) });
    }
    this.mirror(NAMESPACES, slimNamespace);
    this.mirror(SERVICES, slimService);
    gauge(metrics, {
      name: "charon_cache_age_seconds",
      help: "Time since the API server last confirmed that the cache of a kind is current.",
      read: () =>
        [...this.#informers].map(([kind, { confirmedAt }]): Sample => [{ kind }, (Date.now() - confirmedAt) / 1e3]),
    });
  }

  /** Adds a built-in kind. Call it before `sync`. */
  mirror<T extends KubeObject>(
    collection: Collection<T>,
    slim: (object: T) => T,
    options: MirrorOptions<T> = {},
  ): void {
    const { selection, secretsOf = (): string[] => [] } = options;
    const admission = new Admission({ collection, store: this.store, secrets: this.secrets, secretsOf });
    this.#follow<T>(collection, {
      selection,
      onPut: (object) => admission.put(slim(object)),
      onDelete: (key) => admission.delete(key),
    });
  }

  /** Starts watching, and resolves when every kind has been listed. */
  async sync(): Promise<void> {
    const { signal } = this.#options;
    await Promise.all([...this.#informers.values()].map((informer) => informer.start(signal)));
    // Secrets come last: by now it is known which to keep, so none has to be fetched by itself.
    const { informer } = this.secrets;
    this.#informers.set(SECRETS.kind, informer);
    await informer.start(signal);
  }

  /** Resolves when every kind has been listed anew, so the store has what was written before the call. */
  async refresh(): Promise<void> {
    // A rollback takes the right to list ClusterRoles away while this version still runs, and it must still lead.
    const needed = [...this.#informers].filter(([kind]) => kind !== RELEASES.kind);
    await Promise.all(needed.map(([, informer]) => informer.relist()));
  }

  /** Waits for a write to show in the store, so that the next decision is not made on what came before it. */
  async settle<T extends KubeObject>(type: ResourceType, write: Promise<T>): Promise<T> {
    const written = await write;
    await this.#informers.get(type.kind)?.caughtUp(written);
    return written;
  }

  /** A leader waits for the same lists with `refresh`, before it starts its controllers again. */
  #takeInAgain(): void {
    for (const { kind } of KINDS) {
      this.#informers.get(kind)?.forgetVersions();
      void this.#informers.get(kind)?.relist();
    }
  }

  #follow<T extends KubeObject>(type: ResourceType, options: InformerOptions<T>): void {
    const { client, namespaces } = this.#options;
    const onError = this.#complaint(type.kind);
    this.#informers.set(type.kind, new InformerGroup(client, type, { ...options, namespaces, onError }));
  }

  #complaint(kind: string): (error: unknown) => void {
    return (error) => this.#options.log.warn({ kind, error: describeError(error) }, "cannot follow the API server");
  }
}
