import ipaddr from "ipaddr.js";
import { LOCAL_NETWORKS, parsePrefix } from "../../../api/address.ts";
import { expandCountries } from "../../../api/country.ts";
import type { Clients } from "../../../model/gates.ts";
import { memoize } from "../../../runtime/memoize.ts";
import type { Dependency } from "../dependency.ts";
import type { Matcher } from "../json.ts";
import type { Client } from "./gate-kind.ts";

interface AddressSet {
  prefixes: string[];
  countries?: string[];
}

const EVERYONE: AddressSet = { prefixes: ["0.0.0.0/0", "::/0"] };
const NOBODY: AddressSet = { prefixes: [] };

const setOfAddresses = memoize(
  (addresses: string[]): AddressSet => ({
    prefixes: addresses.flatMap((typed) => parsePrefix(typed) ?? []),
  }),
);

const setOfClients = memoize(
  ({ addresses, localNetworks, countries }: Clients): AddressSet => ({
    prefixes: [...setOfAddresses(addresses).prefixes, ...(localNetworks ? LOCAL_NETWORKS : [])],
    countries: countries.length > 0 ? expandCountries(countries) : undefined,
  }),
);

export function setName(rowKey: string, side: "allow" | "deny" | "exempt"): string {
  return `${rowKey}/${side}`;
}

export function inSet(set: string): Matcher {
  return { charon_client: { set } };
}

/** A list always has both sets, so that an edit of its addresses changes no site. */
export function listSets(rowKey: string, { allow, deny }: { allow?: Clients; deny?: Clients }): Dependency[] {
  return [
    { table: "addressSets", key: setName(rowKey, "allow"), value: allow ? setOfClients(allow) : EVERYONE },
    { table: "addressSets", key: setName(rowKey, "deny"), value: deny ? setOfClients(deny) : NOBODY },
  ];
}

export function exemptSet(rowKey: string, addresses: string[]): Dependency {
  return { table: "addressSets", key: setName(rowKey, "exempt"), value: setOfAddresses(addresses) };
}

/** The position of the first address or range that holds the client, or -1. */
export function positionIn(entries: readonly string[], { address }: Client): number {
  const client = ipaddr.parse(address);
  return entries.findIndex((entry) => {
    const prefix = parsePrefix(entry);
    if (!prefix) return false;
    const [base, bits] = ipaddr.parseCIDR(prefix);
    return base.kind() === client.kind() && client.match(base, bits);
  });
}

/** Names the entry under `field` that the client matches, if one does. */
export function entryFor(
  client: Client,
  { addresses, localNetworks, countries }: Clients,
  field: string,
): string | undefined {
  const address = positionIn(addresses, client);
  if (address >= 0) return `${field}.addresses[${address}] is ${addresses[address]}`;
  const local = localNetworks && LOCAL_NETWORKS[positionIn(LOCAL_NETWORKS, client)];
  if (local) return `${field}.localNetworks has ${local}`;
  const country = countries.findIndex((code) => expandCountries([code]).includes(client.country ?? ""));
  return country >= 0 ? `${field}.countries[${country}] is ${countries[country]}` : undefined;
}
