import type { HeaderEdits } from "../../api/fields.ts";
import type { ResponseHeaders } from "../../model/rule.ts";
import type { HostOptions } from "../../model/virtual-host.ts";
import { memoize } from "../../runtime/memoize.ts";
import type { SharedRoutes } from "./dependency.ts";
import { type CaddyRoute, headerOps, type Matcher, varIs } from "./json.ts";

const HSTS = "strict-transport-security";

/** These routes come first in a site, and so have the last word over a policy's. */
export function hostHeaderRoutes({
  hsts,
  responseHeaders,
}: Pick<HostOptions, "hsts" | "responseHeaders">): CaddyRoute[] {
  return headerRoutes({ ...responseHeaders, set: { ...responseHeaders.set, ...(hsts && { [HSTS]: hsts }) } });
}

const policyRoutes = memoize((edits: HeaderEdits): SharedRoutes["value"] => ({ routes: headerRoutes(edits) }));

/** Undefined if the policy edits no header. */
export function policyHeaderRow({ source, edits }: ResponseHeaders): SharedRoutes | undefined {
  const value = policyRoutes(edits);
  return value.routes.length > 0 ? { table: "shared", key: `${source.rowKey}/headers`, value } : undefined;
}

function headerRoutes({ set, remove }: HeaderEdits): CaddyRoute[] {
  const { secure = [], always = [] } = Object.groupBy(Object.entries(set), ([name]) =>
    name.toLowerCase() === HSTS ? "secure" : "always",
  );
  function edit(edits: HeaderEdits, match?: Matcher[]): CaddyRoute[] {
    const ops = headerOps(edits);
    return ops ? [{ match, handle: [{ handler: "headers", response: { ...ops, deferred: true } }] }] : [];
  }
  const routes = [
    ...edit({ set: Object.fromEntries(always), remove }),
    ...edit({ set: Object.fromEntries(secure), remove: [] }, [varIs("charon_scheme", "https")]),
  ];
  // Error pages are written from here, so that they get these headers too.
  return routes.length > 0 ? [...routes, { handle: [{ handler: "charon_errors" }] }] : [];
}
