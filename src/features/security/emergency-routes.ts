import { getConnInfo } from "@hono/node-server/conninfo";
import { type Context, Hono, type MiddlewareHandler } from "hono";
import { bodyLimit } from "hono/body-limit";
import ipaddr from "ipaddr.js";
import { parseAddress } from "../../api/address.ts";
import type { BreakGlass } from "../../api/break-glass.ts";
import { EMERGENCY_PATH, emergencyRequest } from "../../api/break-glass.ts";
import { explainIssues } from "../../api/rules.ts";
import { durationMs } from "../../api/units.ts";
import { parseJson } from "../../runtime/json.ts";
import { secretsEqual } from "../../runtime/secrets-equal.ts";
import { BadBreakGlass, type BreakGlassRequest } from "./break-glass.ts";

interface Options {
  token: () => string | undefined;
  /** The CIDRs from which the route may be called. */
  managementNetworks: string[];
  startBreakGlass: (request: BreakGlassRequest) => Promise<BreakGlass>;
}

const MIN_TOKEN_LENGTH = 32;

/** The connection's peer address. Forwarding headers are ignored, since a caller could forge them. */
function callerOf(c: Context): ipaddr.IPv4 | ipaddr.IPv6 {
  return parseAddress(getConnInfo(c).remote.address ?? "");
}

/**
 * The route that starts a break-glass without kubectl. Wrong tokens cause no lockout, which anyone could use to block
 * this route too.
 */
export function emergencyRoutes({ token, managementNetworks, startBreakGlass }: Options): Hono {
  const networks = managementNetworks.map((network) => ipaddr.parseCIDR(network));
  const admit: MiddlewareHandler = async (c, next) => {
    const expected = token() ?? "";
    if (expected.length < MIN_TOKEN_LENGTH) return c.notFound();
    const caller = callerOf(c);
    if (!networks.some((network) => network[0].kind() === caller.kind() && caller.match(network))) {
      return c.json({ error: "this address is not in breakGlass.managementCIDRs" }, 403);
    }
    if (!secretsEqual(c.req.header("x-emergency-token") ?? "", expected))
      return c.json({ error: "wrong X-Emergency-Token" }, 401);
    return next();
  };
  // No body is read before the caller is admitted.
  return new Hono().post(EMERGENCY_PATH, admit, bodyLimit({ maxSize: 65_536 }), async (c) => {
    const { data, error } = emergencyRequest.safeParse(parseJson((await c.req.text()).trim() || "{}"));
    if (error) return c.json({ error: explainIssues(error, "body") }, 400);
    try {
      const request = { forMs: durationMs(data.for), hosts: data.hosts, reason: data.reason };
      const { until, hosts } = await startBreakGlass({ ...request, actor: `the emergency token from ${callerOf(c)}` });
      return c.json({ until, hosts });
    } catch (failure) {
      if (failure instanceof BadBreakGlass) return c.json({ error: failure.message }, 400);
      throw failure;
    }
  });
}
