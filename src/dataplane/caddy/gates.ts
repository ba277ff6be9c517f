import type { Guard, ListGate, Login, RateLimit, Site } from "../../model/site.ts";
import { EXPLOITS } from "./exploits.ts";
import { type CaddyRoute, type Handler, type Matcher, plainPage, varIs } from "./json.ts";
import { wafHandler } from "./waf.ts";

export function addressSetName(owner: string, side: "allow" | "deny" | "exempt"): string {
  return `${owner}/${side}`;
}

const inSet = (set: string): Matcher => ({ charon_client: { set } });
/** The header tells a monitor that this is not the app's answer. */
const refusal = (gate: string): Handler => plainPage(403, { "Charon-Gate": [gate] });

const PROBE: Matcher = varIs("charon_probe", "true");

const not = (matcher: Matcher): Matcher => ({ not: [matcher] });

/** The gates of one location, in the order in which a request meets them. `here` matches the location. */
export function gateRoutes(guard: Guard, here: Matcher, site: Site): CaddyRoute[] {
  // The proxy holds the end of a break-glass itself, so that it comes even with the operator down.
  const suspended: Matcher[] = site.suspendedUntil ? [{ charon_before: { time: site.suspendedUntil } }] : [];
  const elsewhere = Object.keys(here).length > 0 ? [not(here)] : [];
  /**
   * A gate acts unless one of its passes holds. Caddy tries those of a `not` in order, but a matcher's parts in any.
   * So a set that the proxy lacks closes only this location, closes it to probes too, and yields to a break-glass.
   */
  const gate = (handler: Handler, ...passes: Matcher[]): CaddyRoute =>
    unless(handler, [...elsewhere, ...suspended, ...passes]);
  const { closed, crowdsec, accessLists, rateLimit, blockExploits, waf, login } = guard;
  const checks = accessLists
    .filter(({ password }) => password)
    .map(({ key, password }) => ({
      table_key: key,
      unless_set: password === "UnlessAllowed" ? addressSetName(key, "allow") : undefined,
    }));
  return [
    ...(closed ? [gate(refusal("AccessList"))] : []),
    ...(crowdsec ? [gate(refusal("CrowdSec"), not(inSet("crowdsec")), PROBE)] : []),
    ...accessLists.flatMap(admittedBy).map((admitted) => gate(refusal("AccessList"), admitted, PROBE)),
    ...(checks.length > 0 ? [gate({ handler: "charon_passwords", realm: "Restricted", checks }, PROBE)] : []),
    ...(rateLimit ? [gate(limiter(rateLimit), inSet(addressSetName(rateLimit.policy, "exempt")), PROBE)] : []),
    ...(blockExploits ? [gate(refusal("Exploits"), { not: EXPLOITS }, PROBE)] : []),
    ...(waf ? [gate(wafHandler(waf), PROBE)] : []),
    // No break-glass lifts this one.
    ...(login ? [unless(loginHandler(login), [...elsewhere, ...(login.operator ? [PROBE] : [])])] : []),
  ];
}

/** A client must match each of these. */
function admittedBy({ key, password }: ListGate): Matcher[] {
  const notDenied = not(inSet(addressSetName(key, "deny")));
  return password === "UnlessAllowed" ? [notDenied] : [notDenied, inSet(addressSetName(key, "allow"))];
}

function unless(handler: Handler, passes: Matcher[]): CaddyRoute {
  return { match: passes.length > 0 ? [{ not: passes }] : undefined, handle: [handler] };
}

function loginHandler({ site, operator }: Login): Handler {
  return operator ? { handler: "charon_login", site, operator } : refusal("Login");
}

/** Where the portal sends a browser back to. It is there even if only one location has sign-in. */
export function callbackRoutes({ routes }: Site): CaddyRoute[] {
  const login = routes.find(({ guard }) => guard.login?.operator)?.guard.login;
  return login
    ? [{ match: [{ charon_path: { prefix: "/.charon/callback" } }], handle: [loginHandler(login), plainPage(404)] }]
    : [];
}

function limiter({ bucket, perSecond, burst }: RateLimit): Handler {
  return { handler: "charon_rate_limit", bucket, per_second: perSecond, burst };
}
