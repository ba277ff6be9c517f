import { isIP } from "node:net";
import { dirname } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { ZodError } from "zod";
import { explainIssues } from "../../../api/rules.ts";
import type { Conversion } from "../conversion.ts";
import type { Importer, InputFile } from "../importer.ts";
import { type Adapter, readApps } from "./adapt.ts";
import { type Apps, wildcardOver } from "./config.ts";
import { accessLists, hostSpec } from "./host.ts";
import { locationsOf, type SiteLocation } from "./locations.ts";
import { sitesOf } from "./sites.ts";
import { addCertificate, type SiteTls, tlsOf } from "./tls.ts";
import type { Site } from "./trace.ts";

interface HostDraft {
  site: Site;
  domains: string[];
  siteLocations: SiteLocation[];
  tls: SiteTls;
  force?: boolean;
}

const MAX_DOMAINS = 100;

/** One draft for each domain name. Where several ports serve a name, the HTTPS one wins. */
function draftsOf(apps: Apps, conversion: Conversion): HostDraft[] {
  const all = Object.values(apps.http.servers).flatMap((server) =>
    sitesOf(server, (text) => conversion.note(`server ${server.listen}`, text)).map(
      (site): HostDraft => ({
        site,
        domains: [site.domain],
        siteLocations: locationsOf(site),
        tls: tlsOf(site, server, apps),
      }),
    ),
  );
  const drafts = new Map<string, HostDraft>();
  for (const draft of all.sort((a, b) => Number(b.tls.enabled) - Number(a.tls.enabled))) {
    const { domain, lost } = draft.site;
    const first = drafts.get(domain);
    if (isIP(domain)) conversion.note(domain, "left out, as a host needs a name");
    else if (!first) drafts.set(domain, draft);
    else if (!draft.tls.enabled && lost.size === 0 && isDeepStrictEqual(first.siteLocations, draft.siteLocations))
      first.force = false;
    else first.site.notes.add("its site on another port is left out");
  }
  return [...drafts.values()];
}

function serves({ siteLocations }: HostDraft): boolean {
  return siteLocations.some(({ outcome }) => outcome.target);
}

/**
 * Disables a wildcard host that would catch a name whose own host is disabled or left out, since the wildcard may be
 * less protected than that name's site was.
 */
function guardWildcards(drafts: HostDraft[]): void {
  const byDomain = new Map(drafts.map((draft) => [draft.site.domain, draft]));
  for (const draft of drafts.filter((candidate) => candidate.site.lost.size > 0 || !serves(candidate))) {
    const wildcard = byDomain.get(wildcardOver(draft.site.domain));
    if (wildcard !== draft && wildcard?.siteLocations.some(({ outcome }) => outcome.target?.upstream)) {
      wildcard.site.lost.add(`it would serve ${draft.site.domain}, whose own site is not carried over`);
    }
  }
}

/** Merges the names that share a site block and convert to the same result into one host. */
function joinNames(drafts: HostDraft[]): HostDraft[] {
  const joined: HostDraft[] = [];
  const comparable = ({ site, siteLocations, tls, force }: HostDraft): unknown => [
    site.lost,
    site.notes,
    siteLocations,
    tls,
    force,
  ];
  for (const draft of drafts) {
    const last = joined.at(-1);
    const fits = last && last.site.routes[0] === draft.site.routes[0] && last.domains.length < MAX_DOMAINS;
    if (fits && isDeepStrictEqual(comparable(last), comparable(draft))) last.domains.push(...draft.domains);
    else joined.push(draft);
  }
  return joined;
}

function convert(apps: Apps, path: string, conversion: Conversion): void {
  for (const name of Object.keys(apps).filter((app) => app !== "http" && app !== "tls")) {
    conversion.note(path, `the ${name} app is not carried over`);
  }
  if (apps.tls.automation.policies.some(({ issuers }) => issuers.some(({ module }) => module !== "internal"))) {
    conversion.note(path, "ACME settings are not carried over; issuers are set in the chart");
  }
  const drafts = draftsOf(apps, conversion);
  guardWildcards(drafts);
  const lists = accessLists(conversion);
  for (const draft of joinNames(drafts)) {
    const { site, domains, siteLocations, tls, force } = draft;
    const label = domains.join(", ");
    if (serves(draft)) {
      const spec = {
        ...hostSpec(domains, siteLocations, lists, site),
        tls: { enabled: tls.enabled, issuer: tls.issuer, force },
      };
      const name = conversion.addHost({ label, name: site.domain, spec }, [...site.lost]);
      if (name && tls.files) addCertificate(domains, tls.files, dirname(path), conversion);
    } else conversion.note(label, ["left out, as it proxies and redirects nothing", ...site.lost].join("; "));
    for (const note of site.notes) conversion.note(label, note);
  }
}

export function caddyImporter(adapt: Adapter): Importer {
  return async (file: InputFile, conversion: Conversion): Promise<void> => {
    const apps = await readApps(file, conversion, adapt);
    try {
      convert(apps, file.path, conversion);
    } catch (error) {
      if (!(error instanceof ZodError)) throw error;
      throw new Error(`${file.path} has a route that Caddy would not take: ${explainIssues(error, "route")}`);
    }
  };
}
