import { domainToASCII } from "node:url";
import type { KubeObject } from "./object.ts";

export const ALLOWED_DOMAINS = "charon.dev/allowed-domains";

/** The only domain of a default site. It is not a name, so it has no canonical form and no certificate covers it. */
export const DEFAULT_SITE = "*";

const ASCII_NAME = /^([a-z0-9_]([-a-z0-9_]{0,61}[a-z0-9_])?\.)*[a-z0-9_]([-a-z0-9_]{0,61}[a-z0-9_])?$/;

/** The canonical form of a domain: lower case, Punycode, no final dot. Undefined if the text is not a domain. */
export function canonicalDomain(typed: string): string | undefined {
  const star = typed.startsWith("*.") ? "*." : "";
  const name = domainToASCII(typed.slice(star.length)).replace(/\.$/, "");
  return ASCII_NAME.test(name) && star.length + name.length <= 253 ? star + name : undefined;
}

export function canonicalDomains(typed: readonly string[]): string[] {
  return [...new Set(typed.flatMap((domain) => canonicalDomain(domain) ?? []))];
}

export function isWildcard(domain: string): boolean {
  return domain.startsWith("*.") || domain === DEFAULT_SITE;
}

/** The certificate names that are good for a domain: itself, then the wildcard one label up. */
export function namesCovering(domain: string): string[] {
  const dot = domain.indexOf(".");
  return isWildcard(domain) || dot < 0 ? [domain] : [domain, `*${domain.slice(dot)}`];
}

/** The wildcards that cover any of these domains. A wildcard covers itself. */
export function wildcardsOver(domains: readonly string[]): string[] {
  return [...new Set(domains.flatMap(namesCovering).filter(isWildcard))];
}

export function domainsUnder(wildcard: string, domains: readonly string[]): string[] {
  return domains.filter((domain) => namesCovering(domain).includes(wildcard));
}

export function covers(names: readonly string[], domain: string): boolean {
  return namesCovering(domain).some((name) => names.includes(name));
}

/**
 * Whether a namespace's allowed-domains annotation permits a domain. In it, `*.example.com` grants subdomains at any
 * depth. A missing annotation grants everything, and an empty one nothing.
 */
export function namespaceAllows(namespace: KubeObject, domain: string): boolean {
  const allowed = namespace.metadata.annotations?.[ALLOWED_DOMAINS];
  if (allowed === undefined) return true;
  return canonicalDomains(allowed.split(/[\s,]+/)).some((grant) =>
    isWildcard(grant) ? domain.endsWith(grant.slice(1)) : domain === grant,
  );
}
