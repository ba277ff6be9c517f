import { nameOf } from "../../api/object.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import type { Index } from "../../platform/store/store.ts";
import { isServedHere } from "../../platform/store/territory.ts";
import type { View } from "../../platform/store/view.ts";
import { ingressSource } from "../ingress/source.ts";
import { INGRESSES_BY_HOST } from "../ingress/watched.ts";
import { proxyHostSource } from "../proxy-host/source.ts";
import { isCopy, isUsersOwn } from "../rules/copies.ts";
import type { Source } from "../rules/source.ts";
import { SERVICES_BY_HOST, serviceSource } from "../service/source.ts";

interface Discovered {
  source: Source;
  /** Its objects by the keys of their hosts. */
  byHost: Index;
}

/** The sources beside ProxyHost that the chart has switched on. */
export function discoveredSources({ discovery }: RoutingSettings): Discovered[] {
  const sources: Discovered[] = [];
  if (discovery?.ingress) sources.push({ source: ingressSource, byHost: INGRESSES_BY_HOST });
  if (discovery?.services) sources.push({ source: serviceSource, byHost: SERVICES_BY_HOST });
  return sources;
}

export function allSources(settings: RoutingSettings): Source[] {
  return [proxyHostSource, ...discoveredSources(settings).map(({ source }) => source)];
}

/** The one source that a host is served from. A user's own ProxyHost keeps its name from any Ingress or Service. */
export function sourceOf(hostKey: string, view: View, settings: RoutingSettings): Source | undefined {
  const written = view.get(PROXY_HOSTS, hostKey);
  const discovered = discoveredSources(settings);
  // With discovery off nothing deletes the copies, and they are served like any other ProxyHost.
  if (isUsersOwn(written) || discovered.length === 0) return proxyHostSource;
  if (!isServedHere(nameOf(hostKey).namespace, view)) return undefined;
  const asking = discovered.find(({ byHost }) => view.find(byHost, hostKey).length > 0);
  return asking?.source ?? (written && !isCopy(written) ? proxyHostSource : undefined);
}
