import { type EntryPointPorts, entryPointsNamed, portSuffix } from "../../api/settings/entry-points.ts";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import type { VirtualHost } from "../../model/virtual-host.ts";
import { redirectTo } from "./action.ts";
import { type CaddyRoute, subroute, varIs } from "./json.ts";

export function httpsRedirect(ports: EntryPointPorts): CaddyRoute {
  const location = `https://{http.vars.charon_host}${portSuffix(true, ports)}{http.request.uri}`;
  return { match: [varIs("charon_scheme", "http")], handle: [redirectTo(location, 308)] };
}

/** A site's own redirect has the default entry point's port. These go before it, for the entry points with another. */
export function entryPointRedirects(
  entryPoints: readonly string[],
  { https }: VirtualHost,
  settings: RoutingSettings,
): CaddyRoute[] {
  if (https !== "Forced") return [];
  return entryPointsNamed(entryPoints, settings)
    .filter(({ httpsPort }) => httpsPort !== settings.httpsPort)
    .map((one) => ({ match: [varIs("charon_entry_point", one.name)], handle: [subroute([httpsRedirect(one)])] }));
}
