import { hash } from "node:crypto";
import { ACCESS_LISTS } from "../api/access-list.ts";
import { CERTIFICATES } from "../api/certificate.ts";
import { canonicalDomains, covers } from "../api/domain.ts";
import type { Kind } from "../api/kind.ts";
import { ruleOf } from "../api/path-rule.ts";
import { PROXY_HOSTS, type ProxyHostInput } from "../api/proxy-host.ts";
import { explainIssues } from "../api/rules.ts";
import { SECURITY_POLICIES } from "../api/security-policy.ts";
import type { Remark } from "./annotations.ts";
import type { Backend, Ingress, IngressPath } from "./ingress.ts";
import { type Location, matchingOf } from "./paths.ts";
import type { Settings } from "./settings.ts";

export interface IngressObject {
  kind: Kind;
  name: string;
  spec: object;
  /** The names of the Ingresses that it comes from. */
  from: string[];
  /** Why a host is disabled. */
  lost: string[];
}

export interface IngressNote extends Remark {
  ingress: string;
}

export interface Converted {
  objects: IngressObject[];
  notes: IngressNote[];
}

/** One Ingress's part in a host. */
export interface Share {
  ingress: Ingress;
  settings: Settings;
  paths: IngressPath[];
}

interface Claim {
  share: Share;
  location: Location;
  /** It gives way without a note. */
  fallback?: boolean;
}

/** Since `a-b.c` and `a.b-c` give one label, a digest keeps names apart whatever else exists. */
function nameFor(text: string): string {
  const label = text
    .toLowerCase()
    .replace("*", "wildcard")
    .replace(/[^a-z0-9]+/g, "-");
  return `${label.slice(0, 43).replace(/^-|-$/g, "") || "x"}-${hash("sha256", text).slice(0, 8)}`;
}

function faultOf(kind: Kind, spec: object): string | undefined {
  const { error } = kind.spec.safeParse(spec);
  return error && `no valid ${kind.kind} can be made: ${explainIssues(error, "spec")}`;
}

function noteOn({ ingress }: Share, message: string, closes: boolean): IngressNote {
  return { ingress: ingress.metadata.name, message, closes };
}

/** The AccessList and SecurityPolicy of an Ingress, which all of its hosts share. */
function gatesOf({ ingress: { metadata }, settings }: Share): IngressObject[] {
  const common = { name: nameFor(metadata.name), from: [metadata.name], lost: [] };
  return [
    ...(settings.accessList ? [{ ...common, kind: ACCESS_LISTS, spec: settings.accessList }] : []),
    ...(settings.policy ? [{ ...common, kind: SECURITY_POLICIES, spec: settings.policy }] : []),
  ];
}

function claimsOf(domain: string, share: Share): { claims: Claim[]; notes: IngressNote[] } {
  const { ingress, settings, paths } = share;
  const claims: Claim[] = [];
  const notes: IngressNote[] = [];
  const gate = nameFor(ingress.metadata.name);
  const gates = {
    ...(settings.accessList && { accessLists: [gate] }),
    ...(settings.policy && { securityPolicy: gate }),
  };

  function claim(place: Location, backend: Backend, fallback = false): void {
    const redirect = place.redirect ?? settings.redirect;
    const { name: service, port } = backend.service ?? {};
    const upstream = { service, port: port?.number || port?.name, ...settings.upstream };
    const location = { ...place, ...(redirect ? { redirect } : { upstream }), ...gates };
    if (!redirect && !backend.service) {
      notes.push(noteOn(share, `${domain}${place.path} is left out, as its backend is no Service`, false));
      return;
    }
    const fault = faultOf(PROXY_HOSTS, { domains: [domain], locations: [location] });
    if (fault) notes.push(noteOn(share, `${domain}${place.path}: ${fault}`, true));
    else claims.push({ share, location, fallback });
  }

  if (settings.appRoot && settings.appRoot !== "/") {
    claim({ path: "/", match: "Exact", redirect: { to: settings.appRoot, status: 302, preservePath: false } }, {});
  }
  for (const path of paths) {
    const { location, lost } = matchingOf(path, settings);
    if (lost) notes.push(noteOn(share, `${domain}: ${lost}`, true));
    claim(location, path.backend);
  }
  if (ingress.spec.defaultBackend) claim({ path: "/" }, ingress.spec.defaultBackend, true);
  return { claims, notes };
}

/** The same for two locations that the proxy would take for one, and for an expression and its plain twin. */
function placeOf({ path, match, caseSensitive }: Location): string {
  const { prefix, exact } = ruleOf({ path, match: match ?? "Prefix", caseSensitive: false, stripPrefix: false });
  return `${exact ? "=" : ""}${caseSensitive ? prefix : prefix.toLowerCase()}`;
}

/** The first claim to a path wins, and default backends come last. */
function settle(domain: string, claims: Claim[]): { locations: Location[]; notes: IngressNote[] } {
  const winners = new Map<string, Claim>();
  const notes: IngressNote[] = [];
  for (const claim of claims.toSorted((a, b) => Number(a.fallback) - Number(b.fallback))) {
    const place = placeOf(claim.location);
    const winner = winners.get(place);
    if (!winner) winners.set(place, claim);
    else if (!claim.fallback) {
      const holder = winner.share.ingress.metadata.name;
      notes.push(
        noteOn(claim.share, `${domain}${claim.location.path} is left out, as Ingress ${holder} has it`, false),
      );
    }
  }
  return { locations: [...winners.values()].map(({ location }) => location), notes };
}

/** The root becomes the host's own, unless other locations would then inherit its gates. */
function routesOf(locations: Location[]): Partial<ProxyHostInput> {
  const root = locations.find((one) => placeOf(one) === "" && !one.stripPrefix && !one.replacePrefix);
  if (!root || (locations.length > 1 && (root.accessLists || root.securityPolicy))) return { locations };
  const { upstream, redirect, accessLists, securityPolicy } = root;
  return { upstream, redirect, accessLists, securityPolicy, locations: locations.filter((one) => one !== root) };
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
