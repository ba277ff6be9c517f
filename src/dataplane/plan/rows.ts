import type { AccessList } from "../../api/access-list.ts";
import type { Certificate } from "../../api/certificate.ts";
import { keyOf } from "../../api/object.ts";
import type { SecurityPolicy } from "../../api/security-policy.ts";
import { isFault } from "../../api/status.ts";
import type { RoutingSettings } from "../../model/site.ts";
import { materialOf, pairsOf, permittedNames } from "../../platform/pki/material.ts";
import type { View } from "../../platform/store/view.ts";
import { unclaimedOffers } from "../../sources/certificate/unclaimed.ts";
import { addressSetsOf, setOf } from "../../sources/proxy-host/access.ts";
import { claimantsOf } from "../../sources/proxy-host/claims.ts";
import type { Resolution } from "../../sources/proxy-host/resolve.ts";
import { passwordsOf } from "../../sources/rules/passwords.ts";
import { addressSetName } from "../caddy/gates.ts";
import { renderSite } from "../caddy/render.ts";

export type Table = "sites" | "certificates" | "keyPairs" | "addressSets" | "challenges" | "passwords";

/** One row of one of the proxy's tables. */
export interface Row {
  table: Table;
  key: string;
  value: object;
  /** The features that a proxy must have to load `value`. */
  requires?: ProxyFeature[];
  /** What a proxy without those features gets instead. Without a substitute, it gets nothing. */
  substitute?: () => Substitute;
}

/** What a proxy can do beyond the first version of the control protocol. */
export type ProxyFeature = "sharedRows";

export interface Substitute {
  value: object;
  /** False if the substitute refuses requests that the row itself would serve. */
  isEquivalent: boolean;
}

export function rowId(table: string, key: string): string {
  return `${table}:${key}`;
}

export function hostEntries(key: string, { site, coverage }: Resolution, settings: RoutingSettings): Row[] {
  if (!site) return [];
  const value = { domains: site.domains, http2: site.http2, routes: renderSite(site, settings) };
  const bindings = Object.entries(coverage.keyPairs).map(([domain, offers]) =>
    binding(
      domain,
      offers.map(({ id }) => id),
    ),
  );
  return [{ table: "sites", key, value }, ...bindings];
}

/** The entries of others that a host cannot do without. If the proxy refuses one, the host says so too. */
export function entriesNeededBy({ site }: Resolution): string[] {
  const needed = site?.routes.flatMap(({ guard: { accessLists, rateLimit } }) => [
    ...accessLists.flatMap(({ key, password }) => [
      ...SIDES.map((side) => rowId("addressSets", addressSetName(key, side))),
      ...(password ? [rowId("passwords", key)] : []),
    ]),
    ...(rateLimit ? [rowId("addressSets", addressSetName(rateLimit.policy, "exempt"))] : []),
  ]);
  return [...new Set(needed)];
}

const SIDES = ["allow", "deny"] as const;

export function accessListEntries(list: AccessList, view: View): Row[] {
  const key = keyOf(list.metadata);
  const sets = addressSetsOf(list);
  const passwords = passwordsOf(list, view);
  return [
    ...SIDES.map((side): Row => ({ table: "addressSets", key: addressSetName(key, side), value: sets[side] })),
    ...(passwords && !isFault(passwords) ? [{ table: "passwords" as const, key, value: passwords }] : []),
  ];
}

export function policyEntries({ metadata, spec: { rateLimit } }: SecurityPolicy): Row[] {
  const key = addressSetName(keyOf(metadata), "exempt");
  return rateLimit ? [{ table: "addressSets", key, value: setOf({ addresses: rateLimit.exempt }) }] : [];
}

/** Its key pairs. It also answers for those of its names that no host claims, so that their 404 comes over good TLS. */
export function certificateEntries(certificate: Certificate, view: View, settings: RoutingSettings): Row[] {
  const pairs = pairsOf(certificate, materialOf(certificate, view)).map(
    ({ id, pair }): Row => ({ table: "keyPairs", key: id, value: { chain: pair.chain, key: pair.key } }),
  );
  const unclaimed = permittedNames(certificate, view).flatMap((name) => {
    if (claimantsOf(name, view).length > 0) return [];
    const ids = unclaimedOffers(certificate, name, { view, settings })?.map(({ id }) => id);
    return ids ? [binding(name, ids)] : [];
  });
  return [...pairs, ...unclaimed];
}

function binding(domain: string, keyPairs: string[]): Row {
  return { table: "certificates", key: domain, value: { keyPairs } };
}
