import type { AccessList, Clients } from "../../api/access-list.ts";
import { LOCAL_NETWORKS, parsePrefix } from "../../api/address.ts";
import { expandCountries } from "../../api/country.ts";
import { isManaged, isVisibleFrom } from "../../api/kind.ts";
import { keyOf, referenceKey } from "../../api/object.ts";
import { PROXY_HOSTS, type ProxyHost } from "../../api/proxy-host.ts";
import type { Index } from "../../platform/store/store.ts";
import type { View } from "../../platform/store/view.ts";

export interface AddressSet {
  prefixes: string[];
  countries?: string[];
}

/** A list is always both sets, so that no edit of it changes the sites that use it. */
export function addressSetsOf({ spec }: AccessList): { allow: AddressSet; deny: AddressSet } {
  return {
    allow: spec.allow ? setOf(spec.allow) : { prefixes: ["0.0.0.0/0", "::/0"] },
    deny: spec.deny ? setOf(spec.deny) : { prefixes: [] },
  };
}

export function setOf({
  addresses,
  localNetworks,
  countries = [],
}: Pick<Clients, "addresses"> & Partial<Clients>): AddressSet {
  return {
    prefixes: [...addresses.flatMap((typed) => parsePrefix(typed) ?? []), ...(localNetworks ? LOCAL_NETWORKS : [])],
    countries: countries.length > 0 ? expandCountries(countries) : undefined,
  };
}

const HOSTS_BY_ACCESS_LIST: Index<ProxyHost> = {
  name: "host-access-list",
  of: PROXY_HOSTS,
  values: ({ metadata, spec }) =>
    [spec, ...spec.locations].flatMap(({ accessLists = [] }) =>
      accessLists.map((name) => referenceKey(metadata, name)),
    ),
};

/** A host that the list is not shared with does not count, or any tenant could keep it from being deleted. */
export function usersOf(list: AccessList, view: View): ProxyHost[] {
  const hosts = view.find(HOSTS_BY_ACCESS_LIST, keyOf(list.metadata));
  // A discovered host may be closed because this very list has the name that it needs, so it must not hold the list.
  const isClosed = (host: ProxyHost): boolean => isManaged(host) && !host.spec.enabled;
  return hosts.filter((host) => isVisibleFrom(list, host.metadata.namespace) && !isClosed(host));
}
