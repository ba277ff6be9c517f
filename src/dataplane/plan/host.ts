import { breakGlassIn } from "../../api/break-glass.ts";
import { SECRETS } from "../../api/core.ts";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import type { ResolveContext } from "../../sources/hosts/claims.ts";
import { closedBy, type Resolution, resolveHost } from "../../sources/hosts/resolve.ts";
import { faultOfError } from "../../sources/rules/limits.ts";
import { isSuspendable } from "../caddy/gates/table.ts";
import { dependenciesOf, renderSite } from "../caddy/render.ts";
import { bindingRows, siteAt } from "./entry-points.ts";
import { keyPairRow } from "./object-rows.ts";
import { BEYOND_BASELINE, type Row } from "./rows.ts";

export interface HostPlan {
  resolution: Resolution;
  /** Its site, and every row that the site refers to, so that one batch makes the whole host work. */
  rows: Row[];
  /** The size of its site. */
  bytes: number;
}

/** Resolves and renders the host with this key; undefined if no source asks for it. A host that is too large is closed. */
export function planHost(key: string, context: ResolveContext): HostPlan | undefined {
  const resolution = resolveHost(key, context);
  if (!resolution) return undefined;
  const { site } = resolution;
  if (site?.rules.some(({ gates }) => gates.some(isSuspendable))) site.breakGlassUntil = breakGlassEnd(key, context);
  try {
    return renderHost(key, resolution, context.settings);
  } catch (error) {
    return renderHost(key, closedBy(faultOfError(error), resolution), context.settings);
  }
}

/** The end of the break-glass that covers a host now, if one does. */
function breakGlassEnd(hostKey: string, { view, settings }: ResolveContext): string | undefined {
  const breakGlass = breakGlassIn(view.get(SECRETS, settings.security.breakGlassSecret));
  if (!breakGlass || (breakGlass.hosts.length > 0 && !breakGlass.hosts.includes(hostKey))) return undefined;
  return view.reached(Date.parse(breakGlass.until)) ? undefined : breakGlass.until;
}

export function renderHost(key: string, resolution: Resolution, settings: RoutingSettings): HostPlan {
  const { site, coverage, entryPoints = [] } = resolution;
  if (!site) return { resolution, rows: [], bytes: 0 };
  const { value, bytes } = renderSite(site, settings);
  const dependencies = dependenciesOf(site).map(
    (row): Row => (row.table === "shared" ? { ...row, requires: BEYOND_BASELINE } : row),
  );
  const row: Row = { table: "sites", key, ...siteAt(entryPoints, site, value, settings) };
  const bindings = coverage.keyPairs.flatMap(({ domain, offers }) => bindingRows(entryPoints, domain, offers));
  const keyPairs = new Map(coverage.keyPairs.flatMap(({ offers }) => offers.map((offer) => [offer.id, offer])));
  return { resolution, bytes, rows: [row, ...bindings, ...[...keyPairs.values()].map(keyPairRow), ...dependencies] };
}
