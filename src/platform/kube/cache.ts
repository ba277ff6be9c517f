import { setImmediate } from "node:timers/promises";
import { CONFIG_MAPS, type ConfigMap } from "../../api/config-map.ts";
import { NAMESPACES, SECRETS, SERVICES, type Secret } from "../../api/core.ts";
import type { Collection, Resource } from "../../api/kind.ts";
import { KINDS } from "../../api/kinds.ts";
import { type KubeObject, keyOf, type ResourceType } from "../../api/object.ts";
import { SECURITY_POLICIES } from "../../api/security-policy.ts";
import { backoffMs, pause } from "../../runtime/backoff.ts";
import { describeError } from "../../runtime/errors.ts";
import { gauge, type Sample } from "../../runtime/gauge.ts";
import type { Telemetry } from "../../runtime/telemetry.ts";
import { Store } from "../store/store.ts";
import { Admission } from "./admission.ts";
import { Availability } from "./availability.ts";
import { hasStatus, type KubeClient, type Selection } from "./client.ts";
import { CONFIG_MAP_DATA } from "./config-map-cache.ts";
import { CrdDefaults, fetchOpenApi, type OpenApiDocument } from "./crd-defaults.ts";
import { DataCache } from "./data-cache.ts";
import { Decoder } from "./decoder.ts";
import type { Position } from "./informer.ts";
import { type AnyInformer, type GroupOptions, InformerGroup, type Watching } from "./informer-group.ts";
import { type ClusterRole, RELEASE_ROLES, releaseOf } from "./releases.ts";
import { SECRET_DATA } from "./secret-cache.ts";
import { slimMetadata, slimNamespace, slimService } from "./slim.ts";
import { RELEASES, Territory } from "./territory.ts";

interface Options extends Telemetry {
  client: KubeClient;
  /** The operator's own namespace. */
  namespace?: string;
  /** The namespaces to watch. Default: all. */
  namespaces?: readonly string[];
  /** The namespaces, besides the operator's own, whose policies may select hosts in others. */
  policyNamespaces?: readonly string[];
  /** How long `sync` waits for any other watched namespace that the operator is forbidden to read. */
  forbiddenWaitMs?: number;
  /** The name of the release's ClusterRole. With it, the cache leaves out the resources that another release serves. */
  clusterRole?: string;
  signal: AbortSignal;
}

interface MirrorOptions<T> {
  selection?: Selection;
  /** The keys of the Secrets that an object names, which the cache then holds too. */
  secretsOf?: (object: T) => string[];
}

/** How far each informer has got, by what it watches. */
export type Positions = Record<string, Position | undefined>;

/** The name under which a failure to read the CRDs' defaults is reported. */
const OPEN_API = "OpenAPI";

/** Keeps a Store in step with the cluster: one list and one watch for each kind, and for each namespace if not all. */
export class Cache {
  readonly store = new Store();
  readonly secrets: DataCache<Secret>;
  readonly configMaps: DataCache<ConfigMap>;
  readonly territory: Territory;
  readonly #groups = new Map<string, InformerGroup>();
  readonly #decoders = new Map<string, Decoder>();
  readonly #availability: Availability;
  readonly #watching: Watching;
  readonly #options: Options;

  constructor(options: Options) {
    const { client, namespace: home, namespaces, policyNamespaces = [], clusterRole, log, metrics, signal } = options;
    const { store } = this;
    this.#options = options;
    this.#availability = new Availability({
      store,
      log,
      metrics,
      trustedNamespaces: home ? [home, ...policyNamespaces] : policyNamespaces,
      hasListedNamespaces: () => this.#groups.get(NAMESPACES.kind)?.memberFor(undefined)?.hasListed ?? false,
    });
    this.#watching = {
      client,
      namespaces,
      availability: this.#availability,
      onObjectError: (kind, error, key) =>
        log.error({ kind, key, error: describeError(error) }, "cannot handle an object"),
    };
    this.secrets = new DataCache(SECRET_DATA, { ...this.#watching, store, signal });
    this.#groups.set(SECRETS.kind, this.secrets.informers);
    this.configMaps = new DataCache(CONFIG_MAP_DATA, { ...this.#watching, store, signal });
    this.#groups.set(CONFIG_MAPS.kind, this.configMaps.informers);
    this.territory = new Territory({ store, clusterRole, onChange: () => this.#decodeAgain() });
    if (clusterRole) {
      const slim = (role: ClusterRole) => ({ metadata: slimMetadata(role.metadata), release: releaseOf(role) });
      this.mirror(RELEASES, slim, { selection: RELEASE_ROLES });
    }
    const defaults = new CrdDefaults(() => this.#readOpenApi());
    const { secrets, configMaps } = this;
    for (const kind of KINDS) {
      const decoder = new Decoder({ kind, store, secrets, configMaps, defaults, home, onError: this.#onError(kind) });
      const onPut = (raw: Resource): void =>
        this.territory.serves(raw.metadata.namespace) ? decoder.put(raw) : decoder.delete(keyOf(raw.metadata));
      this.#decoders.set(kind.kind, decoder);
      this.#follow<Resource>(kind, { isCustomResource: true, onPut, onDelete: (key) => decoder.delete(key) });
    }
    this.mirror(NAMESPACES, slimNamespace);
    this.mirror(SERVICES, slimService);
    gauge(metrics, {
      name: "charon_cache_age_seconds",
      help: "Time since the API server last confirmed that the cache of a kind is current.",
      read: () =>
        [...this.#groups].map(([kind, { members }]): Sample => {
          const oldest = Math.min(...members.map(({ confirmedAt }) => confirmedAt));
          return [{ kind }, (Date.now() - oldest) / 1e3];
        }),
    });
  }

  /** Whether something that routing depends on cannot be read, and the operator must not go on without it. */
  get isBlocked(): boolean {
    return this.#availability.isBlocked;
  }

  /** Adds a built-in kind. Call it before `sync`. If `slim` throws, the object stays as it was last stored. */
  mirror<T extends KubeObject>(
    collection: Collection<T>,
    slim: (object: T) => T,
    options: MirrorOptions<T> = {},
  ): void {
    const { selection, secretsOf = (): string[] => [] } = options;
    const needs = [{ cache: this.secrets, keysOf: secretsOf }];
    const admission = new Admission({ collection, store: this.store, needs, onError: this.#onError(collection) });
    this.#follow<T>(collection, {
      selection,
      onPut: (object) => admission.put(slim(object)),
      onDelete: (key) => admission.delete(key),
    });
  }

  /** Starts watching, and resolves when the store holds every kind, but for those that the operator can do without. */
  async sync(): Promise<void> {
    const { signal, forbiddenWaitMs } = this.#options;
    const informers = [...this.#groups.values()].flatMap(({ members }) => members);
    for (const informer of informers) void informer.run(signal);
    await Promise.all(informers.map((each) => this.#availability.waitFor(each, each.listed, forbiddenWaitMs)));
    await this.#untilDecoded();
    await Promise.all([this.secrets.start(), this.configMaps.start()]);
    await this.#untilStored();
  }

  positions(): Positions {
    return Object.fromEntries(this.#leaderInformers().map(({ id, position }) => [id, position]));
  }

  /**
   * Replaces every watch, and resolves when each has got as far as in `positions`, or else has delivered all that was
   * written before the call. `untilComplete` then waits for what they delivered to reach the store.
   */
  async catchUp(positions: Positions = {}): Promise<void> {
    const informers = this.#leaderInformers();
    await Promise.all(informers.map((each) => this.#availability.waitFor(each, each.catchUp(positions[each.id]))));
  }

  /** Resolves when the lists that are under way, and all that the watches have delivered so far, are in the store. */
  async untilComplete(): Promise<void> {
    const listing = this.#leaderInformers().filter(({ isListing }) => isListing);
    // One that has failed tries again now, rather than after its back-off.
    for (const informer of listing) informer.reconnect();
    await Promise.all(listing.map((each) => this.#availability.waitFor(each, each.listed)));
    await this.#untilDecoded();
    await this.#untilStored();
  }

  /** Waits for a write to show in the store, so that the next decision is not made on what came before it. */
  async settle<T extends KubeObject>(type: ResourceType, write: Promise<T>): Promise<T> {
    const written = await write;
    await this.#groups.get(type.kind)?.memberFor(written.metadata.namespace)?.untilDelivered(written);
    if (type.kind === SECRETS.kind) await this.secrets.untilStored(keyOf(written.metadata));
    return written;
  }

  /** A rollback takes the right to list ClusterRoles away while this version still runs, and it must still lead. */
  #leaderInformers(): AnyInformer[] {
    return [...this.#groups].flatMap(([kind, { members }]) => (kind === RELEASES.kind ? [] : members));
  }

  async #untilDecoded(): Promise<void> {
    await Promise.all(Array.from(this.#decoders.values(), (decoder) => decoder.untilDecoded()));
  }

  async #untilStored(): Promise<void> {
    await Promise.all([this.secrets.untilFetched(), this.configMaps.untilFetched()]);
    // The objects that waited for that data enter the store within this turn of the event loop.
    await setImmediate();
  }

  /** A leader waits for these lists with `untilComplete`, before it starts its controllers again. */
  #decodeAgain(): void {
    for (const informer of KINDS.flatMap(({ kind }) => this.#groups.get(kind)?.members ?? [])) {
      void informer.relist();
    }
  }

  #follow<T extends KubeObject>(type: ResourceType, options: GroupOptions<T>): void {
    const beforeListed = async (namespace: string | undefined): Promise<void> => {
      // Otherwise an object could seem to lack its Secret, or be served without a policy that selects it.
      if (!type.namespaced || type.kind === SECURITY_POLICIES.kind) return;
      await this.#requireListed(SECRETS, namespace);
      await this.#requireListed(SECURITY_POLICIES, namespace);
      await this.#decoders.get(SECURITY_POLICIES.kind)?.untilDecoded();
    };
    this.#groups.set(type.kind, InformerGroup.of(type, { ...options, beforeListed }, this.#watching));
  }

  /** Throws the error that keeps a kind from being listed in a namespace, unless the kind has no CRD. */
  async #requireListed(type: ResourceType, namespace: string | undefined): Promise<void> {
    const informer = this.#groups.get(type.kind)?.memberFor(namespace);
    if (!informer || informer.hasListed) return;
    informer.reconnect();
    const error = await informer.nextAttempt;
    if (error === undefined || (type === SECURITY_POLICIES && hasStatus(error, 404))) return;
    // Any other 404 must not pass for a missing CRD of the kind that waits.
    throw hasStatus(error, 404) ? new Error(describeError(error)) : error;
  }

  /** Tries until it succeeds. Objects with unknown fields wait meanwhile, since a guess could close every host. */
  async #readOpenApi(): Promise<OpenApiDocument> {
    const { client, signal } = this.#options;
    for (let failures = 1; ; failures++) {
      try {
        const document = await fetchOpenApi(client, signal);
        this.#availability.recovered(OPEN_API, undefined);
        return document;
      } catch (error) {
        signal.throwIfAborted();
        this.#availability.failed(OPEN_API, undefined, error);
        await pause(backoffMs(failures, { baseMs: 100, maxMs: 5_000 }), signal);
      }
    }
  }

  #onError({ kind }: ResourceType): (error: unknown, key: string) => void {
    return (error, key) => this.#watching.onObjectError(kind, error, key);
  }
}
