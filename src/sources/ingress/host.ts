import { ACCESS_LISTS } from "../../api/access-list.ts";
import { CERTIFICATES } from "../../api/certificate.ts";
import { canonicalDomains, covers } from "../../api/domain.ts";
import type { Kind } from "../../api/kind.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import { SECURITY_POLICIES } from "../../api/security-policy.ts";
import { claimsOf, routesOf, settle } from "./claims.ts";
import { faultOf, type IngressNote, nameFor, noteOn, type Share } from "./share.ts";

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

/** The AccessList and SecurityPolicy of an Ingress, which all of its hosts share. */
function gatesOf({ ingress: { metadata }, settings }: Share): IngressObject[] {
  const common = { name: nameFor(metadata.name), from: [metadata.name], lost: [] };
  return [
    ...(settings.accessList ? [{ ...common, kind: ACCESS_LISTS, spec: settings.accessList }] : []),
    ...(settings.policy ? [{ ...common, kind: SECURITY_POLICIES, spec: settings.policy }] : []),
  ];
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

/** An entry without hosts stands for all those of its Ingress. */
function tlsOf(domain: string, shares: Share[]): { force: boolean; certificate?: { share: Share; spec: object } } {
  const entries = shares.flatMap((share) =>
    (share.ingress.spec.tls ?? [])
      .filter(({ hosts }) => !hosts?.length || covers(canonicalDomains(hosts), domain))
      .map(({ secretName }) => ({ share, secretName })),
  );
  const force = shares.some(
    ({ settings }) => settings.forceSslRedirect || (entries.length > 0 && settings.sslRedirect),
  );
  const entry = entries.find(({ secretName }) => secretName);
  // Whoever fills the Secret renews it, so Charon orders nothing beside it.
  const spec = { domains: [domain], customSecret: entry?.secretName, issuer: "none" };
  return { force, certificate: entry && { share: entry.share, spec } };
}

/** A host and what it needs, from its shares, oldest first. Every object passes its schema. */
export function convertHost(domain: string, shares: Share[]): Converted {
  const name = nameFor(domain);
  const claimed = shares.map((share) => claimsOf(domain, share));
  const { locations, notes: clashes } = settle(
    domain,
    claimed.flatMap(({ claims }) => claims),
  );
  const { maxBodySize, notes: overruled } = bodyLimitOf(domain, shares);
  const { force, certificate } = tlsOf(domain, shares);
  const notes = [
    ...shares.flatMap((share) => share.settings.remarks.map(({ message, closes }) => noteOn(share, message, closes))),
    ...claimed.flatMap((one) => one.notes),
    ...clashes,
    ...overruled,
  ];
  const needed = shares.flatMap(gatesOf);
  if (certificate) {
    const from = [certificate.share.ingress.metadata.name];
    needed.push({ kind: CERTIFICATES, name, spec: certificate.spec, from, lost: [] });
  }
  const objects = needed.filter(({ kind, spec, from }) => {
    const message = faultOf(kind, spec);
    if (message) notes.push(...from.map((ingress) => ({ ingress, message, closes: true })));
    return !message;
  });
  if (locations.length === 0) {
    return {
      objects: [],
      notes: [...notes, ...shares.map((share) => noteOn(share, `${domain} has no path to serve`, false))],
    };
  }
  const spec = { domains: [domain], ...routesOf(locations), tls: { force }, maxBodySize };
  const fault = faultOf(PROXY_HOSTS, spec);
  if (fault)
    return { objects: [], notes: [...notes, ...shares.map((share) => noteOn(share, `${domain}: ${fault}`, true))] };
  const lost = [
    ...new Set(notes.filter(({ closes }) => closes).map((note) => `Ingress ${note.ingress}: ${note.message}`)),
  ];
  const from = shares.map(({ ingress }) => ingress.metadata.name);
  const host = { kind: PROXY_HOSTS, name, spec: { ...spec, enabled: lost.length === 0 }, from, lost };
  return { objects: [...objects, host], notes };
}
