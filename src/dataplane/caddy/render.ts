import type { HeaderEdits } from "../../api/fields.ts";
import type { Redirection, Route, RoutingSettings, Site } from "../../model/site.ts";
import { portSuffix } from "../../sources/proxy-host/resolve.ts";
import { rankOf } from "../../sources/proxy-host/spellings.ts";
import { callbackRoutes, gateRoutes } from "./gates.ts";
import { type CaddyRoute, type Handler, headerOps, literal, type Matcher, plainPage, varIs } from "./json.ts";
import { reverseProxy } from "./reverse-proxy.ts";

const HSTS = "strict-transport-security";

/** A Site as Caddy routes, in the order in which a request meets them. */
export function renderSite(site: Site, settings: RoutingSettings): CaddyRoute[] {
  return [
    ...schemeRoutes(site, settings),
    ...responseHeaders(site),
    ...callbackRoutes(site),
    ...[...Map.groupBy(site.routes, rankOf).values()].flatMap((peers) => [
      ...peers.flatMap((route) => renderRoute(route, site)),
      // After all of one rank, so that a spelling with a location of its own is left to that one.
      ...peers.flatMap((route) => otherSpellingGates(route, site)),
    ]),
  ];
}

function schemeRoutes({ https }: Site, settings: RoutingSettings): CaddyRoute[] {
  if (https === "Off") return [{ match: [{ protocol: "https" }], handle: [plainPage(404)] }];
  if (https === "On") return [];
  const location = `https://{http.vars.charon_host}${portSuffix(true, settings)}{http.request.uri}`;
  return [{ match: [varIs("charon_scheme", "http")], handle: [redirectTo(location, 308)] }];
}

/** The host's edits come first, and so have the last word over a policy's. */
function responseHeaders({ hsts, responseHeaders }: Site): CaddyRoute[] {
  const set = { ...responseHeaders.set, ...(hsts && { [HSTS]: hsts }) };
  return headerRoutes({ ...responseHeaders, set }, {});
}

function headerRoutes({ set, remove }: HeaderEdits, here: Matcher): CaddyRoute[] {
  const { secure = [], always = [] } = Object.groupBy(Object.entries(set), ([name]) =>
    name.toLowerCase() === HSTS ? "secure" : "always",
  );
  const edit = (matcher: Matcher, edits: HeaderEdits): CaddyRoute[] => {
    const ops = headerOps(edits);
    return ops
      ? [{ match: matching(matcher), handle: [{ handler: "headers", response: { ...ops, deferred: true } }] }]
      : [];
  };
  const routes = [
    ...edit(here, { set: Object.fromEntries(always), remove }),
    ...edit({ ...here, ...varIs("charon_scheme", "https") }, { set: Object.fromEntries(secure), remove: [] }),
  ];
  // Error pages are written from here, so that they get these headers too.
  return routes.length > 0 ? [...routes, { match: matching(here), handle: [{ handler: "charon_errors" }] }] : [];
}

function matching(matcher: Matcher): Matcher[] | undefined {
  return Object.keys(matcher).length > 0 ? [matcher] : undefined;
}

/** Every target answers the request, so what a longer prefix matched never reaches a shorter one's routes. */
function renderRoute(route: Route, site: Site): CaddyRoute[] {
  const { prefix, exact, caseSensitive, guard } = route;
  const strictness = { ...(exact && { exact }), ...(caseSensitive && { case_sensitive: true }) };
  const here: Matcher = prefix ? { charon_path: { prefix, ...strictness } } : {};
  return [
    ...(guard.headers ? headerRoutes(guard.headers, here) : []),
    ...gateRoutes(guard, here, site),
    ...(site.websockets
      ? []
      : [{ match: [{ ...here, ...varIs("charon_upgrade", "true") }], handle: [plainPage(403)] }]),
    { match: matching(here), handle: handlers(route, site) },
  ];
}

function otherSpellingGates({ prefix, exact, otherSpellings }: Route, site: Site): CaddyRoute[] {
  return otherSpellings ? gateRoutes(otherSpellings, { charon_path: { prefix, exact, lenient: exact } }, site) : [];
}

function handlers({ prefix, stripPrefix, replacement, target }: Route, site: Site): Handler[] {
  if (target.type === "refuse") return [plainPage(503)];
  const base = target.type === "proxy" ? target.basePath : "";
  const edit = {
    prefix: stripPrefix ? prefix : "",
    replacement: base + (replacement ?? "").replace(/\/+$/, ""),
    ...(replacement && { alone: base + replacement }),
  };
  const strip: Handler[] = edit.prefix || edit.replacement ? [{ handler: "charon_strip_prefix", ...edit }] : [];
  if (target.type === "redirect") return [...strip, redirectTo(locationOf(target), target.status)];
  return [
    ...strip,
    ...(site.maxBodyBytes ? [{ handler: "charon_body_limit", max_size: site.maxBodyBytes }] : []),
    ...(site.compress ? [{ handler: "encode", encodings: { zstd: {}, gzip: {} }, prefer: ["zstd", "gzip"] }] : []),
    reverseProxy(target, site),
  ];
}

function locationOf({ to, preservePath }: Redirection): string {
  if (!preservePath) return literal(to);
  // A path alone gets the host in front, or a request for `//other.example` could choose where it is sent.
  const origin = /^\/(?!\/)/.test(to) ? "{http.vars.charon_scheme}://{http.request.hostport}" : "";
  return `${origin}${literal(to.replace(/[/\\]+$/, ""))}{http.request.uri}`;
}

function redirectTo(location: string, status: number): Handler {
  return { handler: "static_response", status_code: status, headers: { Location: [location] } };
}
