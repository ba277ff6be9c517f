import { type MonitorState, type Transition, UPTIME_MONITORS } from "../../../api/uptime-monitor.ts";
import type { Store } from "../../../platform/store/store.ts";
import { hostKeyOf } from "../../uptime/monitor-target.ts";

export interface Member {
  key: string;
  name: string;
  /** The key of the monitor's ProxyHost. */
  host: string | undefined;
  upstreamHost: string;
  state: Exclude<MonitorState, "Paused">;
  since: string;
  history: readonly Transition[];
}

export type UpstreamGroups = ReadonlyMap<string, ReadonlyMap<string, Member>>;

/**
 * The monitors that are not paused, grouped by upstream host. A store index cannot do this, since the groups depend on
 * status. They are built on first use and then updated synchronously with each change of the store.
 */
export function upstreamGroups(store: Store): () => UpstreamGroups {
  const groups = new Map<string, Map<string, Member>>();
  const placed = new Map<string, string>();
  let isBuilt = false;

  function place(key: string): void {
    const [was, member] = [placed.get(key), memberOf(store, key)];
    if (was !== undefined && was !== member?.upstreamHost) {
      placed.delete(key);
      groups.get(was)?.delete(key);
      if (groups.get(was)?.size === 0) groups.delete(was);
    }
    if (!member) return;
    placed.set(key, member.upstreamHost);
    groups.set(member.upstreamHost, (groups.get(member.upstreamHost) ?? new Map<string, Member>()).set(key, member));
  }

  return () => {
    if (isBuilt) return groups;
    isBuilt = true;
    for (const key of store.keys(UPTIME_MONITORS)) place(key);
    store.subscribe(({ collection, key }) => collection === UPTIME_MONITORS && place(key));
    return groups;
  };
}

function memberOf(store: Store, key: string): Member | undefined {
  const monitor = store.get(UPTIME_MONITORS, key);
  const { upstreamHost, state = "Pending", since = "", history = [] } = monitor?.status ?? {};
  if (!monitor || !upstreamHost || state === "Paused") return undefined;
  return { key, name: monitor.metadata.name, host: hostKeyOf(monitor), upstreamHost, state, since, history };
}
