import { canonicalDomains } from "../../api/domain.ts";
import { keyOf } from "../../api/object.ts";
import { PROXY_HOSTS, type ProxyHost, type ProxyHostSpec } from "../../api/proxy-host.ts";
import { quantityBytes } from "../../api/units.ts";
import type { Contribution, HostOptions } from "../../model/virtual-host.ts";
import type { Index } from "../../platform/store/store.ts";
import type { HostContext, HostRequest, Source } from "../rules/source.ts";
import { resolveLocations } from "./locations.ts";

/** Disabled hosts are here too, since the copy of a closed Ingress is disabled and still holds its name. */
export const HOSTS_BY_DOMAIN: Index<ProxyHost> = {
  name: "host-domain",
  of: PROXY_HOSTS,
  values: ({ spec }) => canonicalDomains(spec.domains),
};

export const proxyHostSource: Source = {
  claims: (domain, view) =>
    view
      .find(HOSTS_BY_DOMAIN, domain)
      .filter(({ spec }) => spec.enabled)
      .map((object) => ({ host: keyOf(object.metadata), kind: PROXY_HOSTS.kind, object })),
  request(key, view): HostRequest | undefined {
    const host = view.get(PROXY_HOSTS, key);
    if (!host) return undefined;
    const { enabled, domains, tls } = host.spec;
    return {
      domains: enabled ? domains.map((typed, position) => ({ field: `spec.domains[${position}]`, typed })) : [],
      tls: tls.enabled ? { metadata: host.metadata } : undefined,
      resolve: (context) => [contributionOf(host, context)],
    };
  },
};

function contributionOf(host: ProxyHost, context: HostContext): Contribution {
  const options = optionsOf(host.spec);
  if (!host.incomplete) return { options, rules: resolveLocations(host, context) };
  // The field that this version cannot read may be a protection.
  context.findings.invalid.push(host.incomplete);
  return { options, rules: [], closesHost: true };
}

function optionsOf(spec: ProxyHostSpec): HostOptions {
  return {
    https: !spec.tls.enabled ? "Off" : spec.tls.force ? "Forced" : "On",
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
