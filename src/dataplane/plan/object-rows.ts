import type { AccessList } from "../../api/access-list.ts";
import type { Certificate } from "../../api/certificate.ts";
import { keyOf } from "../../api/object.ts";
import type { SecurityPolicy } from "../../api/security-policy.ts";
import { isFault } from "../../api/status.ts";
import type { KeyPair } from "../../platform/pki/key-pair.ts";
import { materialOf, type Offer, pairsOf, permittedNames } from "../../platform/pki/material.ts";
import type { View } from "../../platform/store/view.ts";
import { memoize } from "../../runtime/memoize.ts";
import { isAutomatic } from "../../sources/certificate/automatic.ts";
import { claimsOn, type ResolveContext } from "../../sources/hosts/claims.ts";
import { entryPointsOfUnclaimed, unclaimedOffers } from "../../sources/hosts/unclaimed-names.ts";
import { gatesOfList } from "../../sources/rules/gates.ts";
import { passwordsOf } from "../../sources/rules/passwords.ts";
import { exemptSet } from "../caddy/gates/address-sets.ts";
import { rowsNeededBy } from "../caddy/gates/table.ts";
import { bindingRows } from "./entry-points.ts";
import type { Row } from "./rows.ts";

/** The rows that lists, policies and certificates have whether or not a host uses them, so that their status is true. */

export function accessListRows(list: AccessList, view: View): Row[] {
  const passwords = passwordsOf(list, view);
  return gatesOfList(list, isFault(passwords) ? undefined : passwords).flatMap(rowsNeededBy);
}

export function policyRows({ metadata, spec: { rateLimit } }: SecurityPolicy): Row[] {
  return rateLimit ? [exemptSet(keyOf(metadata), rateLimit.exempt)] : [];
}

/** Its key pairs. It also answers for those of its names that no host claims, so that their 404 comes over good TLS. */
export function certificateRows(certificate: Certificate, context: ResolveContext): Row[] {
  const { view } = context;
  const bindings = (isAutomatic(certificate) ? [] : permittedNames(certificate, view)).flatMap((name) => {
    const offers = claimsOn(name, context).length === 0 ? unclaimedOffers(certificate, name, context) : undefined;
    return offers ? bindingRows(entryPointsOfUnclaimed(name, context), name, offers) : [];
  });
  return [...pairsOf(certificate, materialOf(certificate, view)).map(keyPairRow), ...bindings];
}

const keyPairValue = memoize(({ chain, key }: KeyPair): object => ({ chain, key }));

export function keyPairRow({ id, pair }: Pick<Offer, "id" | "pair">): Row {
  return { table: "keyPairs", key: id, value: keyPairValue(pair) };
}
