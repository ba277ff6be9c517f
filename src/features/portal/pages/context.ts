import type { Context } from "hono";
import type { AccessEntry } from "../../../api/access-entry.ts";
import type { CharonUser, Role } from "../../../api/charon-user.ts";
import type { RoutingSettings } from "../../../api/settings/routing.ts";
import type { KubeClient } from "../../../platform/kube/client.ts";
import type { Store } from "../../../platform/store/store.ts";
import type { View } from "../../../platform/store/view.ts";
import type { Audit } from "../../../runtime/audit.ts";
import type { Telemetry } from "../../../runtime/telemetry.ts";
import type { RecentHeartbeats, Span } from "../../uptime/history.ts";
import type { AuditRecord } from "../auth/audit-log.ts";
import type { Authenticator, ChangeAccount } from "../auth/authenticator.ts";
import type { Directory } from "../auth/directory.ts";
import type { UserSession, UserSessions } from "../auth/sessions.ts";
import type { Tokens } from "../auth/tokens.ts";
import type { UpstreamGroups } from "../model/upstream-groups.ts";
import type { Language } from "./language.ts";

/** What the portal's routes work with. */
export interface Portal extends Telemetry {
  /** The public origin, such as https://charon.example.com. */
  url: string;
  routing: RoutingSettings;
  store: Store;
  view: View;
  client: KubeClient;
  directory: Directory;
  authenticator: Authenticator;
  changeAccount: ChangeAccount;
  logins: UserSessions;
  tokens: Tokens;
  audit: Audit;
  auditRecords: () => AuditRecord[];
  /** A monitor's latest results. Only the leader has them, so other replicas relay page views to it. */
  heartbeats: (monitorKey: string) => RecentHeartbeats | undefined;
  gaps: () => Span[];
  upstreamGroups: () => UpstreamGroups;
  accessLogs: () => Promise<AccessEntry[]>;
  /** The CIDRs that CrowdSec bans. */
  bans: () => string[];
  countryOf: (address: string) => string | undefined;
  /** What the sign-in button calls the OIDC provider, if there is one. */
  oidcName?: string;
}

export interface Env {
  Variables: {
    user: CharonUser | undefined;
    /** There is no session if the caller used an API key. */
    session: UserSession | undefined;
    language: Language;
  };
}

export type PortalContext = Context<Env>;

/** The client's address, as the proxy determined it. */
export function clientAddress(c: Context): string {
  return c.req.header("x-real-ip") ?? "";
}

/** The signed-in user. It throws unless the route is behind `allow`. */
export function userOf(c: PortalContext): CharonUser {
  if (!c.var.user) throw new Error(`${c.req.path} is not behind allow()`);
  return c.var.user;
}

export const EVERY_ROLE: Role[] = ["Admin", "User", "Passthrough"];
export const DASHBOARD_ROLES: Role[] = ["Admin", "User"];
