import type { RequestListener } from "node:http";
import type { Hono } from "hono";
import type { Announce } from "../api/alerting.ts";
import { SECRETS } from "../api/core.ts";
import { PORTAL_PORT, portalUrl } from "../api/settings/routing.ts";
import { accessLogReader } from "../dataplane/fleet/access-logs.ts";
import { controlCredentials, OPERATOR_NAME } from "../dataplane/fleet/control-secret.ts";
import { apiRoutes } from "../features/portal/api/routes.ts";
import { assetRoutes } from "../features/portal/assets/routes.ts";
import { changeAccount } from "../features/portal/auth/account.ts";
import { Authenticator, type ChangeAccount } from "../features/portal/auth/authenticator.ts";
import { startCharonUsers } from "../features/portal/auth/charon-user-controller.ts";
import { Directory } from "../features/portal/auth/directory.ts";
import { UserSessions } from "../features/portal/auth/sessions.ts";
import { nextSigningKeys, Tokens } from "../features/portal/auth/tokens.ts";
import { dashboardRoutes } from "../features/portal/dashboard/routes.ts";
import { forwardAuthRoutes } from "../features/portal/forward-auth.ts";
import { upstreamGroups } from "../features/portal/model/upstream-groups.ts";
import { portalApp } from "../features/portal/pages/app.ts";
import type { Env, Portal } from "../features/portal/pages/context.ts";
import { ensurePortalHost } from "../features/portal/pages/host.ts";
import { signInRoutes } from "../features/portal/pages/sign-in.ts";
import { servePortal } from "../features/portal/portal-server.ts";
import { statusRoutes } from "../features/portal/status/routes.ts";
import { openCountries } from "../features/security/countries.ts";
import { storedBans } from "../features/security/crowdsec/stored-bans.ts";
import { gapsIn } from "../features/uptime/gaps.ts";
import type { Leader } from "../platform/kube/controller.ts";
import { ensureSecret } from "../platform/kube/own-secret.ts";
import { viewOf } from "../platform/store/view.ts";
import { describeError } from "../runtime/errors.ts";
import type { Install } from "./install.ts";
import { userFeatures, wireInviteMail } from "./user-wiring.ts";

interface Options {
  heartbeats: Portal["heartbeats"];
  push: RequestListener;
}

function portalOf(install: Install, heartbeats: Portal["heartbeats"]): Portal {
  const { config, namespace, client, cache, routing, audit, auditLog, log, metrics, own } = install;
  const { store } = cache;
  const view = viewOf(store, Date.now);
  const directory = new Directory(view, namespace);
  const tokens = new Tokens(store, own("signing-keys"));
  let countries: Portal["countryOf"] | undefined;
  const change: ChangeAccount = async (user, edit) => {
    const { result, written } = await changeAccount(client, namespace, user, edit);
    if (written) await cache.settle(SECRETS, Promise.resolve(written));
    return result;
  };
  return {
    ...{ routing, store, view, client, directory, tokens, audit, log, metrics, heartbeats },
    url: portalUrl(config, routing),
    authenticator: new Authenticator(directory, change, audit),
    changeAccount: change,
    oidcName: config.portal.oidc.issuer ? config.portal.oidc.name : undefined,
    logins: new UserSessions(tokens, directory),
    auditRecords: () => auditLog.read(),
    gaps: () => gapsIn(store, own("uptime")),
    upstreamGroups: upstreamGroups(store),
    accessLogs: accessLogReader(store, own("control"), log),
    bans: () => (routing.security.modules.crowdsec ? storedBans(store, own("crowdsec"), Date.now()) : []),
    countryOf(address): string | undefined {
      countries ??= openCountries(process.env.CHARON_COUNTRY_DATABASE);
      return countries(address);
    },
  };
}

/** Every feature that has routes on the portal. */
export function featuresOf(portal: Portal, install: Install): Hono<Env>[] {
  return [
    assetRoutes(),
    dashboardRoutes(portal),
    signInRoutes(portal),
    apiRoutes(portal),
    statusRoutes(portal),
    ...userFeatures(portal, install),
  ];
}

export async function wirePortal(
  install: Install,
  { heartbeats, push }: Options,
): Promise<(leader: Leader, announce: Announce) => void> {
  const { config, namespace, cache, log, own } = install;
  void cache.secrets.claim([own("signing-keys")]);
  const portal = portalOf(install, heartbeats);
  const setCredentials = await servePortal({
    host: install.bindAddress,
    port: PORTAL_PORT,
    portal: portalApp(portal, featuresOf(portal, install)),
    forwardAuth: forwardAuthRoutes(portal),
    serverName: OPERATOR_NAME,
    leaderAddress: install.leaderAddress,
    push,
  });
  cache.store.subscribe(({ collection, key }) => {
    if (collection !== SECRETS || key !== own("control")) return;
    try {
      const { ca, certificate: cert, key: privateKey } = controlCredentials(cache.store, key);
      setCredentials({ ca, cert, key: privateKey });
    } catch (error) {
      log.warn({ error: describeError(error) }, "the portal keeps its last certificate");
    }
  });

  const startInviteMail = wireInviteMail(install);
  const { domain, host } = config.portal;
  const upstream = { service: `${config.name}-operator`, port: PORTAL_PORT, protocol: "Http" } as const;
  return (leader, announce) => {
    ensureSecret(leader, own("signing-keys"), async (current, view) => nextSigningKeys(current, view, Date.now()));
    ensurePortalHost(
      leader,
      own("portal"),
      domain ? { ...host, domains: [domain], upstream, monitor: false, compress: true } : undefined,
    );
    startCharonUsers(leader, namespace, announce);
    startInviteMail(leader);
  };
}
