import type { CharonUser } from "../../../api/charon-user.ts";
import { keyOf } from "../../../api/object.ts";
import { PROXY_HOSTS, type ProxyHost } from "../../../api/proxy-host.ts";
import { type Condition, findCondition } from "../../../api/status.ts";
import { upstreamNameAt } from "../../../sources/proxy-host/behind.ts";
import { isSwitchedOff } from "../../../sources/rules/copies.ts";
import type { Portal } from "../pages/context.ts";
import type { Listing } from "./listing.ts";
import { type Identity, identityOf, maySee } from "./scope.ts";

export interface HostRow extends Identity {
  url?: string;
  domains: string[];
  enabled: boolean;
  ready: boolean;
  conditions: Condition[];
  upstream?: string;
  redirect?: string;
  /** What guards the host or any of its locations. */
  protection: { https: boolean; login: boolean; accessLists: string[]; policies: string[] };
}

export const HOST_LISTING: Listing<HostRow, "name" | "domain" | "ready"> = {
  text: ({ key, domains, upstream = "" }) => `${key} ${domains.join(" ")} ${upstream}`,
  sorts: { name: ({ key }) => key, domain: ({ domains }) => domains[0], ready: ({ ready }) => Number(ready) },
};

export function visibleHosts({ store }: Portal, user: CharonUser): ProxyHost[] {
  return store.all(PROXY_HOSTS).filter(({ metadata }) => maySee(user, keyOf(metadata)));
}

export function hostsFor(portal: Portal, user: CharonUser): HostRow[] {
  return visibleHosts(portal, user).map(rowOf);
}

/** Returns undefined both for a host that does not exist and for one that the user may not see. */
export function hostFor({ store }: Portal, user: CharonUser, key: string): HostRow | undefined {
  const host = store.get(PROXY_HOSTS, key);
  return host && maySee(user, key) ? rowOf(host) : undefined;
}

function rowOf(host: ProxyHost): HostRow {
  const { metadata, spec, status } = host;
  const routes = [spec, ...spec.locations];
  return {
    ...identityOf(metadata),
    url: status?.url,
    domains: spec.domains,
    enabled: !isSwitchedOff(host),
    ready: findCondition(status, "Ready")?.status === "True",
    conditions: status?.conditions ?? [],
    upstream: upstreamNameAt(host, "/"),
    redirect: spec.redirect?.to,
    protection: {
      https: spec.tls.enabled,
      login: routes.some(({ login }) => login),
      accessLists: [...new Set(routes.flatMap(({ accessLists = [] }) => accessLists))],
      policies: status?.policies ?? [],
    },
  };
}
