import type { CorsSettings } from "../../../model/cors.ts";
import type { GateOf } from "../../../model/gates.ts";
import type { CorsHeaders } from "../../../model/rule.ts";
import { memoize } from "../../../runtime/memoize.ts";
import type { SharedRoutes } from "../dependency.ts";
import { type GateKind, judged, type Step } from "./gate-kind.ts";

const corsRoutes = memoize((settings: CorsSettings): SharedRoutes["value"] => {
  const { origins, methods, headers, exposeHeaders, credentials, maxAgeSeconds } = settings;
  const handler = {
    handler: "charon_cors",
    origins,
    methods,
    headers,
    expose_headers: exposeHeaders.length > 0 ? exposeHeaders : undefined,
    credentials: credentials || undefined,
    max_age: maxAgeSeconds,
  };
  // Error pages are written from here, so that they get the headers too.
  return { routes: [{ handle: [handler, { handler: "charon_errors" }] }] };
});

/** It runs before every gate, so that a page can read their refusals. */
export function corsRow({ source, settings }: CorsHeaders): SharedRoutes {
  return { table: "shared", key: `${source.rowKey}/cors`, value: corsRoutes(settings) };
}

const ORIGINS_SHOWN = 5;

/** Answers preflight requests by the rule's CORS row. They carry no credentials, so later gates would refuse them. */
export const PREFLIGHT: GateKind<GateOf<"Preflight">> = {
  render: () => [{ handler: { handler: "charon_preflight" }, passes: [] }],
  explain({ source, settings: { origins } }): Step {
    const more = origins.length > ORIGINS_SHOWN ? ` and ${origins.length - ORIGINS_SHOWN} more` : "";
    const allowed = origins.slice(0, ORIGINS_SHOWN).join(", ") || "no other origin";
    return judged("CORS", true, `${source.key} allows ${allowed}${more}; preflight requests end here`);
  },
  needs: () => [],
  suspendable: false,
  isInBaseline: () => false,
};
