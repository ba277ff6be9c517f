import { isIP } from "node:net";
import { dirname } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { ZodError } from "zod";
import { explainIssues } from "../../../api/rules.ts";
import type { Conversion } from "../conversion.ts";
import type { Importer, SourceFile } from "../source.ts";
import { type Adapter, readApps } from "./adapt.ts";
import { type Apps, wildcardOver } from "./config.ts";
import { accessLists, hostSpec } from "./host.ts";
import { type Place, placesOf } from "./locations.ts";
import { sitesOf } from "./sites.ts";
import { addCertificate, type SiteTls, tlsOf } from "./tls.ts";
import type { Site } from "./trace.ts";

interface Plan {
  site: Site;
  domains: string[];
  places: Place[];
  tls: SiteTls;
  force?: boolean;
}

const MOST_DOMAINS = 100;

/** One draft for each domain name. Where several ports serve a name, the HTTPS one wins. */
function plansOf(apps: Apps, conversion: Conversion): Plan[] {
  const all = Object.values(apps.http.servers).flatMap((server) =>
    sitesOf(server, (text) => conversion.note(`server ${server.listen}`, text)).map(
      (site): Plan => ({ site, domains: [site.domain], places: placesOf(site), tls: tlsOf(site, server, apps) }),
    ),
  );
  const plans = new Map<string, Plan>();
  for (const plan of all.sort((a, b) => Number(b.tls.enabled) - Number(a.tls.enabled))) {
    const { domain, lost } = plan.site;
    const first = plans.get(domain);
    if (isIP(domain)) conversion.note(domain, "left out, as a host needs a name");
    else if (!first) plans.set(domain, plan);
    else if (!plan.tls.enabled && lost.size === 0 && isDeepStrictEqual(first.places, plan.places)) first.force = false;
    else first.site.notes.add("its site on another port is left out");
  }
  return [...plans.values()];
}

function serves({ places }: Plan): boolean {
  return places.some(({ outcome }) => outcome.target);
}

/**
 * Disables a wildcard host that would catch a name whose own host is disabled or left out, since the wildcard may be
 * less protected than that name's site was.
 */
function guardWildcards(plans: Plan[]): void {
  const byDomain = new Map(plans.map((plan) => [plan.site.domain, plan]));
  for (const plan of plans.filter((candidate) => candidate.site.lost.size > 0 || !serves(candidate))) {
    const wildcard = byDomain.get(wildcardOver(plan.site.domain));
    if (wildcard !== plan && wildcard?.places.some(({ outcome }) => outcome.target?.upstream)) {
      wildcard.site.lost.add(`it would serve ${plan.site.domain}, whose own site is not carried over`);
    }
  }
}

/** Merges the names that share a site block and convert to the same result into one host. */
function joinNames(plans: Plan[]): Plan[] {
  const joined: Plan[] = [];
  const essence = ({ site, places, tls, force }: Plan): unknown => [site.lost, site.notes, places, tls, force];
  for (const plan of plans) {
    const last = joined.at(-1);
    const fits = last && last.site.routes[0] === plan.site.routes[0] && last.domains.length < MOST_DOMAINS;
    if (fits && isDeepStrictEqual(essence(last), essence(plan))) last.domains.push(...plan.domains);
    else joined.push(plan);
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
  const plans = plansOf(apps, conversion);
  guardWildcards(plans);
  const lists = accessLists(conversion);
  for (const plan of joinNames(plans)) {
    const { site, domains, places, tls, force } = plan;
    const source = domains.join(", ");
    if (serves(plan)) {
      const spec = {
        ...hostSpec(domains, places, lists, site),
        tls: { enabled: tls.enabled, issuer: tls.issuer, force },
      };
      const name = conversion.addHost({ source, name: site.domain, spec }, [...site.lost]);
      if (name && tls.files) addCertificate(domains, tls.files, dirname(path), conversion);
    } else conversion.note(source, ["left out, as it proxies and redirects nothing", ...site.lost].join("; "));
    for (const note of site.notes) conversion.note(source, note);
  }
}

export function caddyImporter(adapt: Adapter): Importer {
  return async (file: SourceFile, conversion: Conversion): Promise<void> => {
    const apps = await readApps(file, conversion, adapt);
    try {
      convert(apps, file.path, conversion);
    } catch (error) {
      if (!(error instanceof ZodError)) throw error;
      throw new Error(`${file.path} has a route that Caddy would not take: ${explainIssues(error, "route")}`);
    }
  };
}
