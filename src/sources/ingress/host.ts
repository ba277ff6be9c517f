import { CERTIFICATES } from "../../api/certificate.ts";
import { DEFAULT_ENTRY_POINT } from "../../api/entry-point.ts";
import type { Kind } from "../../api/kind.ts";
import { PROXY_HOSTS, type ProxyHostInput } from "../../api/proxy-host.ts";
import { placeOf, winnersAmong } from "../../model/merge.ts";
import { closingNotes, type IngressLocation, type IngressNote, nameFor, noteOn, parseAs, type Share } from "./share.ts";
import { admit, entryPointsOf, guardedLocations, isElsewhere, MAX_LOCATIONS, tlsOf } from "./sharing.ts";

/** An object of Charon's that says the same as some Ingresses. */
export interface IngressObject {
  kind: Kind;
  name: string;
  spec: object;
  /** The names of the Ingresses that it comes from. */
  from: string[];
  /** Why a host is disabled. */
  lost: string[];
}

export interface Converted {
  objects: IngressObject[];
  notes: IngressNote[];
}

function sizeOf(bytes: number): string | number {
  const unit = ["Ki", "Mi", "Gi"].findLastIndex((_, power) => bytes % 1024 ** (power + 1) === 0);
  const count = bytes / 1024 ** (unit + 1);
  return unit < 0 || count > 999_999 ? bytes : `${count}${"KMG"[unit]}i`;
}

function bodyLimitOf(domain: string, shares: Share[]): { maxBodySize?: string | number; notes: IngressNote[] } {
  const least = shares.reduce((bytes, { settings }) => Math.min(bytes, settings.maxBodyBytes || Infinity), Infinity);
  if (least === Infinity) return { notes: [] };
  const maxBodySize = sizeOf(least);
  const message = `${domain} takes bodies up to ${maxBodySize}, the least that its Ingresses ask for`;
  const overruled = shares.filter(({ settings }) => settings.maxBodyBytes !== least);
  return { maxBodySize, notes: overruled.map((share) => noteOn(share, message, false)) };
}

/** The locations that win their paths, and a note for each that loses. A default backend gives way without one. */
function settle(domain: string, shares: Share[]): { winners: IngressLocation[]; notes: IngressNote[] } {
  const all = shares.flatMap(({ locations }) => locations);
  const winners = winnersAmong(all);
  const notes = all.flatMap((one) => {
    const winner = winners.get(placeOf(one.match));
    const message = `${domain}${one.input.path} is left out, as Ingress ${winner?.ingress} has it`;
    return winner === one || one.isFallback ? [] : { ingress: one.ingress, message, closes: false };
  });
  return { winners: [...winners.values()], notes };
}

/** The root becomes the host's own target, unless other locations would then inherit its gates. */
function targetsOf(winners: IngressLocation[]): Partial<ProxyHostInput> {
  const locations = winners.map(({ input }) => input);
  const root = winners.find(
    ({ match, input }) => placeOf(match) === "" && !input.stripPrefix && !input.replacePrefix,
  )?.input;
  if (!root || (locations.length > 1 && (root.accessLists || root.securityPolicy))) return { locations };
  const { upstream, redirect, accessLists, securityPolicy } = root;
  return { upstream, redirect, accessLists, securityPolicy, locations: locations.filter((one) => one !== root) };
}

function leftOutNote(share: Share, shares: readonly Share[]): IngressNote {
  if (isElsewhere(share, shares)) {
    const { metadata, entryPoint = DEFAULT_ENTRY_POINT } = shares[0]?.ingress ?? share.ingress;
    const why = `the older Ingress ${metadata.name} has that name at the entry point ${entryPoint}`;
    return noteOn(share, `its paths on ${share.domain} are not served, as ${why}; give it a name of its own`, false);
  }
  const fix = "move some of them to another host name";
  return noteOn(
    share,
    `its paths on ${share.domain} are left out, as a host has at most ${MAX_LOCATIONS}; ${fix}`,
    false,
  );
}

/** The ProxyHost and Certificate for one domain, from its shares, oldest first. Every object passes its schema. */
export function convertHost(domain: string, shares: Share[]): Converted {
  const name = nameFor(domain);
  const { admitted, leftOut } = admit(shares);
  const { winners, notes: clashes } = settle(domain, admitted);
  const { maxBodySize, notes: overruled } = bodyLimitOf(domain, admitted);
  const { force, certificate } = tlsOf(admitted);
  const whyLeftOut = (share: Share): IngressNote => leftOutNote(share, shares);
  const notes = [...admitted.flatMap((share) => share.notes), ...clashes, ...overruled, ...leftOut.map(whyLeftOut)];
  // A ProxyHost has no room to refuse the guarded paths that are left out, and must not serve them by an open prefix.
  const unguardable = leftOut.filter((share) => guardedLocations(share, shares).length > 0).map(whyLeftOut);
  const closing = [...admitted.flatMap(closingNotes), ...unguardable];
  const objects: IngressObject[] = [];
  if (certificate) {
    const { share, spec } = certificate;
    const fault = parseAs(CERTIFICATES, spec);
    const faults = typeof fault === "string" ? [noteOn(share, fault, true)] : [];
    if (faults.length === 0)
      objects.push({ kind: CERTIFICATES, name, spec, from: [share.ingress.metadata.name], lost: [] });
    notes.push(...faults);
    closing.push(...faults);
  }
  if (winners.length === 0) return { objects: [], notes };
  const lost = [...new Set(closing.map(({ ingress, message }) => `Ingress ${ingress}: ${message}`))];
  const spec = {
    domains: [domain],
    entryPoints: entryPointsOf(shares),
    ...targetsOf(winners),
    tls: { force },
    maxBodySize,
    enabled: lost.length === 0,
  };
  const from = admitted.map(({ ingress }) => ingress.metadata.name);
  return { objects: [...objects, { kind: PROXY_HOSTS, name, spec, from, lost }], notes };
}
