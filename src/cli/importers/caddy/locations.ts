import { alike, asStrict, type Outcome } from "./outcome.ts";
import { outcomeOf, REST, type Site } from "./trace.ts";

export interface SiteLocation {
  /** The path, without a final slash unless the match is exact. The root is "". */
  prefix: string;
  exact?: boolean;
  outcome: Outcome;
}

function prefixOf(pattern: string): string {
  return pattern.replace(/\/?\*?$/, "");
}

/**
 * Traces a sample of every kind of path that the site's patterns distinguish. A trace may find new patterns, which the
 * loop then visits.
 */
function probe(site: Site): Map<string, Outcome> {
  const outcomes = new Map<string, Outcome>();
  site.patterns.add("/*");
  for (const pattern of site.patterns) {
    const prefix = prefixOf(pattern);
    for (const path of [`${prefix}/${REST}`, prefix || "/", `${prefix}/`, pattern.replace(/\*$/, REST) || "/"]) {
      if (!outcomes.has(path)) outcomes.set(path, outcomeOf(site, path));
    }
  }
  return outcomes;
}

/**
 * The site's root and its other locations. Wherever Charon would behave differently from Caddy, that is added to the
 * site's findings.
 */
export function locationsOf(site: Site): SiteLocation[] {
  const outcomes = probe(site);
  const siteLocations: SiteLocation[] = [];
  const serving = (path: string): Outcome | undefined =>
    siteLocations.findLast(({ prefix, exact }) =>
      exact
        ? path.toLowerCase() === prefix.toLowerCase()
        : `${path}/`.toLowerCase().startsWith(`${prefix.toLowerCase()}/`),
    )?.outcome;
  for (const prefix of [...new Set([...site.patterns].map(prefixOf))].sort((a, b) => a.length - b.length)) {
    if (siteLocations.some((location) => location.prefix.toLowerCase() === prefix.toLowerCase())) continue;
    const below = outcomes.get(`${prefix}/${REST}`) ?? outcomeOf(site, `${prefix}/${REST}`);
    const above = serving(prefix);
    if (!above || !alike(above, below)) siteLocations.push({ prefix, outcome: below });
  }
  for (const [path, outcome] of outcomes) {
    const served = serving(path);
    if (!served || path.endsWith(REST)) continue;
    // An exact location's access rules also apply with a final slash, unless that path has a location too.
    const shadowed = siteLocations.some(
      (location) => location.exact && `${location.prefix}/` === path && !asStrict(outcome, location.outcome),
    );
    const differs = !alike(served, outcome) && (served.target || outcome.target);
    if (differs || shadowed) siteLocations.push({ prefix: path, exact: true, outcome });
  }
  for (const [path, outcome] of outcomes) {
    const served = serving(path);
    if (!served) continue;
    const shown = path.replace(REST, "…");
    if (!asStrict(served, outcome)) {
      site.lost.add(`${shown} would lose its protection, as locations match whole segments`);
    } else if (!alike(served, outcome)) {
      site.notes.add(`${shown} is handled differently, as locations match whole segments`);
    } else if (outcome.target) {
      // Edits and limits that hold for some paths only must not vanish with a location that was not needed.
      for (const side of ["request", "response"] as const) {
        for (const name of Object.keys({ ...served[side], ...outcome[side] })) {
          if (served[side][name] === outcome[side][name]) continue;
          if (side === "request") served.request[name] = null;
          site.notes.add(
            `${side} header ${name} differs for ${shown}; ${side === "request" ? "it is removed" : "that is not carried over"}`,
          );
        }
      }
      if ((outcome.maxBodySize ?? Infinity) < (served.maxBodySize ?? Infinity)) {
        served.maxBodySize = outcome.maxBodySize;
        site.notes.add(`the body limit of ${shown} holds for the whole host`);
      }
    }
  }
  return siteLocations;
}
