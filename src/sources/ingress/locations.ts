import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import { matchOf } from "../rules/match.ts";
import type { Backend, IngressPath } from "./ingress.ts";
import { type LocationInput, matchingOf } from "./paths.ts";
import { type IngressLocation, type IngressNote, nameFor, noteOn, parseAs, type Share } from "./share.ts";

/** An Ingress's paths on one domain as locations, with notes on those that cannot be carried over. */
export function locationsOf(
  share: Pick<Share, "ingress" | "settings" | "domain">,
  paths: IngressPath[],
): Pick<Share, "locations" | "notes"> {
  const { ingress, settings, domain } = share;
  const locations: IngressLocation[] = [];
  const notes: IngressNote[] = [];
  const { name } = ingress.metadata;
  const gates = {
    ...(settings.accessList && { accessLists: [nameFor(name)] }),
    ...(settings.policy && { securityPolicy: nameFor(name) }),
  };

  function add(place: LocationInput, backend: Backend, isFallback = false): void {
    const redirect = place.redirect ?? settings.redirect;
    if (!redirect && !backend.service) {
      notes.push(noteOn(share, `${domain}${place.path} is left out, as its backend is no Service`, false));
      return;
    }
    const { name: service, port } = backend.service ?? {};
    const upstream = { service, port: port?.number || port?.name, ...settings.upstream };
    const input = { ...place, ...(redirect ? { redirect } : { upstream }), ...gates };
    const host = parseAs(PROXY_HOSTS, { domains: [domain], locations: [input] });
    if (typeof host === "string") {
      notes.push(noteOn(share, `${domain}${place.path}: ${host}`, true));
      return;
    }
    for (const location of host.locations) {
      locations.push({ ingress: name, input, location, match: matchOf(location), isFallback });
    }
  }

  if (settings.appRoot && settings.appRoot !== "/") {
    add({ path: "/", match: "Exact", redirect: { to: settings.appRoot, status: 302, preservePath: false } }, {});
  }
  for (const path of paths) {
    const { location, lost } = matchingOf(path, settings);
    if (lost) notes.push(noteOn(share, `${domain}: ${lost}`, true));
    add(location, path.backend);
  }
  if (ingress.spec.defaultBackend) add({ path: "/" }, ingress.spec.defaultBackend, true);
  return { locations, notes };
}
