import { canonicalDomains, domainsUnder, wildcardsOver } from "../../api/domain.ts";
import { isDefaultSite } from "../../api/entry-point.ts";
import { keyOf, referenceKey } from "../../api/object.ts";
import { PROXY_HOSTS, type ProxyHost, type ProxyHostSpec } from "../../api/proxy-host.ts";
import { quantityBytes } from "../../api/units.ts";
import type { Contribution, HostOptions } from "../../model/virtual-host.ts";
import type { Index } from "../../platform/store/store.ts";
import { tlsHostOf } from "../certificate/tls-host.ts";
import type { HostContext, HostRequest, Source } from "../rules/source.ts";
import { resolveClientAuth } from "./client-auth.ts";
import { resolveLocations } from "./locations.ts";
import { withMaintenance } from "./maintenance.ts";
import { matchFault } from "./match-faults.ts";

/** Disabled hosts are here too, since the copy of a closed Ingress is disabled and still holds its name. */
export const HOSTS_BY_DOMAIN: Index<ProxyHost> = {
  name: "host-domain",
  of: PROXY_HOSTS,
  values: ({ spec }) => canonicalDomains(spec.domains),
};

const HOSTS_BY_WILDCARD: Index<ProxyHost> = {
  name: "host-wildcard",
  of: PROXY_HOSTS,
  values: ({ spec }) => (spec.enabled ? wildcardsOver(canonicalDomains(spec.domains)) : []),
};

export const proxyHostSource: Source = {
  claims: (domain, view) =>
    view
      .find(HOSTS_BY_DOMAIN, domain)
      .filter(({ spec }) => spec.enabled)
      .map((object) => ({ host: keyOf(object.metadata), kind: PROXY_HOSTS.kind, object })),
  namesUnder: (wildcard, view) =>
    view.find(HOSTS_BY_WILDCARD, wildcard).flatMap((host) =>
      domainsUnder(wildcard, canonicalDomains(host.spec.domains)).map((domain) => ({
        domain,
        host: tlsHostOf(host),
        usesTls: host.spec.tls.enabled,
      })),
    ),
  request(key, view): HostRequest | undefined {
    const host = view.get(PROXY_HOSTS, key);
    if (!host) return undefined;
    const { enabled, domains, tls } = host.spec;
    return {
      domains: enabled ? domains.map((typed, position) => ({ field: `spec.domains[${position}]`, typed })) : [],
      entryPoints: host.spec.entryPoints,
      tls: tls.enabled ? tlsHostOf(host) : undefined,
      resolve: (context) => [contributionOf(host, context)],
    };
  },
};

function contributionOf(host: ProxyHost, context: HostContext): Contribution {
  const options = optionsOf(host.spec);
  if (host.spec.errorPages) options.errorPages = referenceKey(host.metadata, host.spec.errorPages.configMap);
  if (host.spec.tls.clientAuth) options.clientCertificates = resolveClientAuth(host.spec.tls.clientAuth, context);
  // A field that this version cannot read may be a protection.
  const fault = host.incomplete ?? matchFault(host.spec.locations);
  if (!fault) return { options, rules: withMaintenance(resolveLocations(host, context), host, context) };
  context.findings.invalid.push(fault);
  return { options, rules: [], closesHost: true };
}

function optionsOf(spec: ProxyHostSpec): HostOptions {
  return {
    // No certificate covers every name, so a default site sends nobody to HTTPS.
    https: !spec.tls.enabled ? "Off" : spec.tls.force && !isDefaultSite(spec) ? "Forced" : "On",
    http2: spec.tls.http2,
    hsts: hstsOf(spec.tls),
    requestHeaders: spec.headers.request,
    responseHeaders: spec.headers.response,
    proxyHeaders: spec.proxyHeaders,
    websockets: spec.websockets,
    compress: spec.compress,
    maxBodyBytes: quantityBytes(spec.maxBodySize) || undefined,
  };
}

function hstsOf({ hsts }: ProxyHostSpec["tls"]): string | undefined {
  if (!hsts.enabled) return undefined;
  const maxAge = `max-age=${(hsts.preload ? 2 : 1) * 31_536_000}`;
  return [maxAge, hsts.subdomains && "includeSubDomains", hsts.preload && "preload"].filter(Boolean).join("; ");
}
