import { nameOf } from "../../api/object.ts";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import type { Store } from "../../platform/store/store.ts";
import { Tracker } from "../../platform/store/tracker.ts";
import { nodeRows, type PodsValue, podsAt } from "./pods.ts";
import { type RowChanges, RowUsers } from "./row-users.ts";
import { BEYOND_BASELINE, rowId } from "./rows.ts";
import { SliceOutages } from "./slice-outages.ts";

interface Options {
  store: Store;
  settings: RoutingSettings;
  /** `recompute` should be called with this key soon. */
  onStale: (key: string) => void;
  signal?: AbortSignal;
}

/** One slice can list a thousand addresses at a hundred ports, and each port in use is a row that lists them all. */
export const MOST_PODS_IN_NAMESPACE = 100_000;

/** A pod takes about this much of a row. Its hints can take forty times as much, and then count as further pods. */
const CHARACTERS_PER_POD = 64;

/**
 * So many of a host's new rows are planned at once, and reach the proxies together with its site. The rest take their
 * turns, so that a host with hundreds of large Services holds up no other namespace.
 */
const PLANNED_WITH_HOST = 8;

/** The key under which the table `nodes` is recomputed. No Service port has it. */
const NODES = "nodes";

interface Usage {
  hosts: number;
  /** The size of its row, in pods. Undefined while it has no row. */
  pods?: number;
}

interface Room {
  used: number;
  /** The size of each row that found no room. */
  refused: Map<string, number>;
}

function sizeOf({ ready, terminating = [] }: PodsValue): number {
  let size = 0;
  for (const { forNodes, forZones } of [...ready, ...terminating]) {
    const hints = forNodes || forZones ? JSON.stringify([forNodes, forZones]).length : 0;
    size += 1 + Math.floor(hints / CHARACTERS_PER_POD);
  }
  return size;
}

/**
 * Keeps a row of `pods` for each Service port that a host uses. Hosts only name those rows, so a change of readiness
 * resolves no host, and no status waits for it.
 */
export class PodRows {
  readonly #usage = new Map<string, Usage>();
  readonly #keysByHost = new Map<string, readonly string[]>();
  readonly #rooms = new Map<string | undefined, Room>();
  readonly #nodes = new RowUsers();
  #nodeIds: string[] = [];
  readonly #tracker: Tracker;
  readonly #outages: SliceOutages;
  readonly #options: Options;

  constructor(options: Options) {
    const { store, onStale, signal } = options;
    this.#options = options;
    this.#tracker = new Tracker({ store, onStale, signal });
    const onChange = (namespace: string | undefined): void => {
      for (const key of this.#usage.keys()) if (!namespace || nameOf(key).namespace === namespace) onStale(key);
    };
    this.#outages = new SliceOutages({ store, onChange, signal });
  }

  /** The keys that must be recomputed once at the start. */
  get initialKeys(): string[] {
    return this.#options.settings.proxyService ? [NODES] : [];
  }

  /** Replaces the distinct Service ports that a host uses. */
  setUsed(hostKey: string, keys: readonly string[], changes: RowChanges): void {
    const before = this.#keysByHost.get(hostKey) ?? [];
    if (keys.length > 0) this.#keysByHost.set(hostKey, keys);
    else this.#keysByHost.delete(hostKey);
    for (const [position, key] of keys.entries()) {
      const usage = this.#usage.get(key) ?? { hosts: 0 };
      this.#usage.set(key, usage);
      if (++usage.hosts > 1) continue;
      if (position < PLANNED_WITH_HOST) this.recompute(key, changes);
      else this.#options.onStale(key);
    }
    for (const key of before) this.#release(key, changes);
  }

  recompute(key: string, changes: RowChanges): void {
    const { settings } = this.#options;
    const usage = this.#usage.get(key);
    if (key === NODES) {
      this.#nodeIds = this.#nodes.replace(this.#nodeIds, nodeRows(this.#tracker.begin(key), settings), changes);
    } else if (usage) {
      this.#set(key, usage, this.#podsAt(key), changes);
    }
  }

  /** An exception costs one Service port its row, which its hosts can do without, and must not end the refresh. */
  #podsAt(key: string): PodsValue | undefined {
    if (this.#outages.isOutdated(nameOf(key).namespace)) return undefined;
    try {
      return podsAt(key, this.#tracker.begin(key), this.#options.settings);
    } catch {
      return undefined;
    }
  }

  #release(key: string, changes: RowChanges): void {
    const usage = this.#usage.get(key);
    if (!usage || --usage.hosts > 0) return;
    this.#set(key, usage, undefined, changes);
    this.#usage.delete(key);
    this.#tracker.forget(key);
  }

  #set(key: string, usage: Usage, value: PodsValue | undefined, { put, removed }: RowChanges): void {
    const id = rowId("pods", key);
    const pods = value ? sizeOf(value) : 0;
    if (this.#resize(key, usage.pods ?? 0, pods) && value) {
      usage.pods = pods;
      put.set(id, { table: "pods", key, value, requires: BEYOND_BASELINE });
      removed.delete(id);
    } else if (usage.pods !== undefined) {
      usage.pods = undefined;
      put.delete(id);
      removed.add(id);
    }
  }

  /** Whether the namespace has room for a row's new size. If not, the row counts for nothing until there is room. */
  #resize(key: string, from: number, to: number): boolean {
    const { namespace } = nameOf(key);
    const room = this.#rooms.get(namespace) ?? { used: 0, refused: new Map() };
    const hasRoom = (pods: number): boolean => room.used + pods <= MOST_PODS_IN_NAMESPACE;
    room.used -= from;
    room.refused.delete(key);
    const fits = hasRoom(to);
    if (fits) room.used += to;
    else room.refused.set(key, to);
    if (room.used > 0 || room.refused.size > 0) this.#rooms.set(namespace, room);
    else this.#rooms.delete(namespace);
    if ((fits ? to : 0) < from)
      for (const [other, pods] of room.refused) if (hasRoom(pods)) this.#options.onStale(other);
    return fits;
  }
}
