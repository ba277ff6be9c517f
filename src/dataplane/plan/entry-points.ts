import { DEFAULT_SITE } from "../../api/domain.ts";
import { DEFAULT_ENTRY_POINT, isDefaultSite, unlessDefault } from "../../api/entry-point.ts";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import type { VirtualHost } from "../../model/virtual-host.ts";
import type { Offer } from "../../platform/pki/material.ts";
import { baselineSite } from "../caddy/baseline.ts";
import { entryPointRedirects } from "../caddy/https-redirect.ts";
import type { CaddyRoute } from "../caddy/json.ts";
import { BEYOND_BASELINE, type Row, type Substitute } from "./rows.ts";

/** A proxy of the first release has only the default entry point and no default site, so it learns nothing of others. */
function absentSite(): Substitute {
  return { value: { domains: [], http2: true, routes: [] }, isEquivalent: false };
}

/** What makes a rendered site a row that is served at these entry points and at no other. */
export function siteAt(
  entryPoints: string[],
  site: VirtualHost,
  rendered: { routes: CaddyRoute[] },
  settings: RoutingSettings,
): Pick<Row, "value" | "requires" | "substitute"> {
  const routes = [...entryPointRedirects(entryPoints, site, settings), ...rendered.routes];
  const isInBaseline = entryPoints.includes(DEFAULT_ENTRY_POINT) && !isDefaultSite(site);
  return {
    value: { ...rendered, entryPoints: unlessDefault(entryPoints), routes },
    requires: BEYOND_BASELINE,
    // A closure would keep the rendered value alive.
    substitute: isInBaseline ? baselineSite.bind(undefined, site, settings) : absentSite,
  };
}

/** Which key pairs a domain is served with at each of these entry points, best first. */
export function bindingRows(entryPoints: readonly string[], domain: string, offers: Offer[]): Row[] {
  const value = { keyPairs: offers.map(({ id }) => id) };
  return entryPoints.map((name): Row => {
    const key = name === DEFAULT_ENTRY_POINT ? domain : `${name}/${domain}`;
    const isInBaseline = key === domain && domain !== DEFAULT_SITE;
    return { table: "certificates", key, value, requires: isInBaseline ? undefined : BEYOND_BASELINE };
  });
}
