import type { Hono } from "hono";
import type { Announce } from "../api/alerting.ts";
import { SECRETS, secretText } from "../api/core.ts";
import { startBreakGlass } from "../features/security/break-glass.ts";
import { startBreakGlassNotices } from "../features/security/break-glass-notice.ts";
import { emergencyRoutes } from "../features/security/emergency-routes.ts";
import { startSecurityPolicies } from "../features/security/security-policy-controller.ts";
import type { Leader } from "../platform/kube/controller.ts";
import type { Install } from "./install.ts";

interface Security {
  /** The routes that every replica answers itself, whether or not it is the leader. */
  routes: Hono;
  start: (leader: Leader, announce: Announce) => void;
}

export function wireSecurity({ config, namespace, client, cache, routing, audit }: Install): Security {
  const { breakGlassSecret } = routing.security;
  const { tokenSecret, managementCIDRs } = config.breakGlass;
  const tokenKey = `${namespace}/${tokenSecret}`;
  void cache.secrets.claim([breakGlassSecret, ...(tokenSecret ? [tokenKey] : [])]);
  return {
    routes: emergencyRoutes({
      token: () => secretText(cache.store.get(SECRETS, tokenKey), "token")?.trim(),
      managementNetworks: managementCIDRs,
      startBreakGlass: (request) => startBreakGlass(client, breakGlassSecret, request),
    }),
    start(leader, announce): void {
      startSecurityPolicies(leader, routing);
      startBreakGlassNotices(leader, breakGlassSecret, audit, announce);
    },
  };
}
