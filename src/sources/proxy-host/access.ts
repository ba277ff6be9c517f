import type { AccessList } from "../../api/access-list.ts";
import { isManaged, isVisibleFrom } from "../../api/kind.ts";
import { keyOf, referenceKey } from "../../api/object.ts";
import { PROXY_HOSTS, type ProxyHost } from "../../api/proxy-host.ts";
import type { Index } from "../../platform/store/store.ts";
import type { View } from "../../platform/store/view.ts";

const HOSTS_BY_ACCESS_LIST: Index<ProxyHost> = {
  name: "host-access-list",
  of: PROXY_HOSTS,
  values: ({ metadata, spec }) =>
    [spec, ...spec.locations, { accessLists: spec.maintenance?.bypass }].flatMap(({ accessLists = [] }) =>
      accessLists.map((name) => referenceKey(metadata, name)),
    ),
};

/** A host that the list is not shared with does not count, or any tenant could keep it from being deleted. */
export function usersOf(list: AccessList, view: View): ProxyHost[] {
  const hosts = view.find(HOSTS_BY_ACCESS_LIST, keyOf(list.metadata));
  // An Ingress's copy is disabled when a user's list has the name that it needs. It must not keep that list from going.
  const isClosed = (host: ProxyHost): boolean => isManaged(host) && !host.spec.enabled;
  return hosts.filter((host) => isVisibleFrom(list, host.metadata.namespace) && !isClosed(host));
}
