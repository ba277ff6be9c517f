import { ACCESS_LISTS } from "../../../api/access-list.ts";
import type { ProxyHostInput } from "../../../api/proxy-host.ts";
import type { Conversion } from "../conversion.ts";
import type { Findings } from "./config.ts";
import { sharedEdits } from "./headers.ts";
import type { SiteLocation } from "./locations.ts";
import type { AccessRule, Outcome, Target } from "./outcome.ts";

/** Returns the name of the AccessList for an access rule, and adds that AccessList on first use. */
export type Lists = (rule: AccessRule, domain: string) => string | undefined;

export function accessLists(conversion: Conversion): Lists {
  const names = new Map<string, string | undefined>();
  return (rule: AccessRule, domain: string): string | undefined => {
    const key = JSON.stringify(rule);
    if (names.has(key)) return names.get(key);
    const { allow, deny, users } = rule;
    const name = allow?.length === 0 ? "nobody" : `${domain}-${users ? "users" : allow ? "allow" : "deny"}`;
    const spec = {
      allow: allow && { addresses: allow },
      deny: deny && { addresses: deny },
      basicAuth: users && { secret: conversion.addSecret(name, { auth: users }), satisfy: allow ? "Any" : "All" },
    };
    return names.set(key, conversion.add(ACCESS_LISTS, { label: domain, name, spec })).get(key);
  };
}

/** A route needs a target even if nobody is admitted to it. */
const NOWHERE: Target = { redirect: { to: "/", status: 302, preservePath: false } };

function routeOf({ prefix, exact, outcome }: SiteLocation): Target & { stripPrefix?: boolean; replacePrefix?: string } {
  const { target: { upstream, redirect } = NOWHERE, stripped, added } = outcome;
  const base = added + (stripped ? prefix.slice(stripped.length) : "");
  if (exact && stripped) return { upstream, redirect, replacePrefix: base || "/" };
  const stripPrefix = stripped ? true : undefined;
  if (upstream) return { upstream: { ...upstream, url: upstream.url + base }, stripPrefix };
  return redirect?.preservePath ? { redirect: { ...redirect, to: redirect.to + base }, stripPrefix } : { redirect };
}

export function hostSpec(
  domains: string[],
  siteLocations: SiteLocation[],
  lists: Lists,
  findings: Findings,
): ProxyHostInput {
  const listsOf = ({ target, accessRules }: Outcome): string[] =>
    (target ? accessRules : [{ allow: [] }]).flatMap((rule) => {
      const name = lists(rule, domains[0] ?? "");
      if (!name) findings.lost.add("one of its access lists is not valid");
      return name ?? [];
    });
  const [root, ...rest] = siteLocations;
  const answers = root && (root.outcome.target || root.outcome.closed);
  const { upstream, redirect } = answers ? routeOf(root) : {};
  const rootLists = answers ? listsOf(root.outcome) : [];
  const locations = rest.map((location) => {
    const own = listsOf(location.outcome);
    return {
      path: location.prefix,
      match: location.exact ? ("Exact" as const) : undefined,
      ...routeOf(location),
      accessLists: String(own) === String(rootLists) ? undefined : own,
    };
  });
  const served = siteLocations.map(({ outcome }) => outcome).filter(({ target }) => target);
  const proxied = served.filter(({ target }) => target?.upstream);
  const limits = proxied.flatMap(({ maxBodySize }) => maxBodySize ?? []);
  if (new Set(proxied.map(({ maxBodySize }) => maxBodySize)).size > 1) {
    findings.notes.add("the smallest body limit holds for the whole host");
  }
  return {
    domains,
    upstream,
    redirect,
    locations,
    accessLists: rootLists,
    headers: {
      request: sharedEdits(
        "request",
        proxied.map(({ request }) => request),
        findings,
      ),
      response: sharedEdits(
        "response",
        (proxied.length > 0 ? proxied : served).map(({ response }) => response),
        findings,
      ),
    },
    compress: served.some(({ compress }) => compress),
    maxBodySize: limits.length > 0 ? Math.min(...limits) : undefined,
  };
}
