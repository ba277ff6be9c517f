import { ACCESS_LISTS, type AccessList } from "../../api/access-list.ts";
import { canonicalDomain } from "../../api/domain.ts";
import { domain as domainField } from "../../api/fields.ts";
import type { Kind, Resource } from "../../api/kind.ts";
import { SECURITY_POLICIES, type SecurityPolicy } from "../../api/security-policy.ts";
import { memoize } from "../../runtime/memoize.ts";
import type { Ingress, IngressPath } from "./ingress.ts";
import { locationsOf } from "./locations.ts";
import { type Settings, settingsOf } from "./settings.ts";
import { closingNotes, type IngressNote, keyFor, nameFor, noteOn, parseAs, type Share } from "./share.ts";
import { tlsEntriesOf } from "./tls.ts";

/** Each host costs as much as a ProxyHost, but only a line of an Ingress, which a ResourceQuota cannot count. */
const MAX_HOSTS = 1_000;

/** All that one Ingress says, whatever other Ingresses exist. */
export interface ReadIngress {
  settings: Settings;
  /** By the key of their host. A domain on which the Ingress neither serves nor closes anything has no share. */
  shares: Map<string, Share>;
  /** What its annotations amount to. Neither need exist in the cluster. */
  accessList?: AccessList;
  policy?: SecurityPolicy;
  /** The notes that belong to none of its shares alone. */
  notes: IngressNote[];
}

export const readIngress = memoize((ingress: Ingress): ReadIngress => {
  const settings = settingsOf(ingress.metadata);
  const { paths, leftOut } = pathsByDomain(ingress, settings);
  const notes = leftOut.map((message) => noteOn({ ingress }, message, false));
  const shares = new Map<string, Share>();
  if (paths.size === 0) return { settings, shares, notes };

  const annotationNotes = settings.remarks.map(({ message, closes }) => noteOn({ ingress }, message, closes));
  function objectOf<Spec extends object>(kind: Kind<Spec>, input: object | undefined): Resource<Spec> | undefined {
    const spec = input && parseAs(kind, input);
    const { namespace, name } = ingress.metadata;
    if (typeof spec !== "string") return spec && { metadata: { namespace, name: nameFor(name) }, spec };
    annotationNotes.push(noteOn({ ingress }, spec, true));
    return undefined;
  }
  const accessList = objectOf(ACCESS_LISTS, settings.accessList);
  const policy = objectOf(SECURITY_POLICIES, settings.policy);
  notes.push(...annotationNotes);
  const closingAnnotations = annotationNotes.filter(({ closes }) => closes).slice(0, 20);
  const tlsFor = tlsEntriesOf(ingress);
  for (const [domain, own] of paths) {
    const base = { ingress, settings, domain, closingAnnotations, tls: tlsFor(domain) };
    const share = { ...base, ...locationsOf(base, own) };
    if (share.locations.length > 0 || closingNotes(share).length > 0) shares.set(keyFor(ingress, domain), share);
    else notes.push(...share.notes, noteOn(share, `${domain} has no path to serve`, false));
  }
  return { settings, shares, accessList, policy, notes };
});

/** The paths of an Ingress on each of its domains, and a sentence on each part of it that belongs to no domain. */
function pathsByDomain(
  { spec }: Ingress,
  { canary }: Settings,
): { paths: Map<string, IngressPath[]>; leftOut: string[] } {
  const paths = new Map<string, IngressPath[]>();
  const { rules = [] } = spec;
  if (canary) return { paths, leftOut: ["a canary is left out; all requests go to the main Ingress"] };
  const leftOut = rules.length === 0 ? ["it has no rules, and a defaultBackend serves only the hosts of rules"] : [];
  const named = new Set<string | undefined>();
  let isTooLarge = false;
  for (const { host, http } of rules) {
    if (!named.has(host) && named.size === MAX_HOSTS) {
      isTooLarge = true;
      continue;
    }
    named.add(host);
    const domain = host && domainField.safeParse(canonicalDomain(host)).data;
    if (!domain) {
      leftOut.push(host ? `"${host}" is no host name, so its rule is left out` : "a rule without a host is left out");
      continue;
    }
    const known = paths.get(domain) ?? [];
    for (const path of http?.paths ?? []) known.push(path);
    paths.set(domain, known);
  }
  if (isTooLarge)
    leftOut.push(`an Ingress may have ${MAX_HOSTS} hosts, so the rules of later ones are left out; split it`);
  return { paths, leftOut: [...new Set(leftOut)] };
}
