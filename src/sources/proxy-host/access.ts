import type { AccessList } from "../../api/access-list.ts";
import { isManaged, isVisibleFrom } from "../../api/kind.ts";
import { type KubeObject, keyOf, referenceKey } from "../../api/object.ts";
import { PROXY_HOSTS, type ProxyHost } from "../../api/proxy-host.ts";
import { SECURITY_POLICIES, type SecurityPolicy } from "../../api/security-policy.ts";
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

const POLICIES_BY_ACCESS_LIST: Index<SecurityPolicy> = {
  name: "policy-access-list",
  of: SECURITY_POLICIES,
  values: ({ metadata, spec }) => (spec.accessLists ?? []).map((name) => referenceKey(metadata, name)),
};

/**
 * The hosts and policies that name a list. One that it is not shared with does not count, or any tenant could keep
 * the list from being deleted.
 */
export function usersOf(list: AccessList, view: View): KubeObject[] {
  const key = keyOf(list.metadata);
  // An Ingress's copy is disabled when a user's list has the name that it needs. It must not keep that list from going.
  const isClosed = (host: ProxyHost): boolean => isManaged(host) && !host.spec.enabled;
  const hosts = view.find(HOSTS_BY_ACCESS_LIST, key).filter((host) => !isClosed(host));
  const users = [...hosts, ...view.find(POLICIES_BY_ACCESS_LIST, key)];
  return users.filter(({ metadata }) => isVisibleFrom(list, metadata.namespace));
}
