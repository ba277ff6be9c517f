import type { RequestListener } from "node:http";
import type { Hono } from "hono";
import type { Announce } from "../api/alerting.ts";
import { SECRETS } from "../api/core.ts";
import { changeAccount } from "../auth/account.ts";
import { Authenticator, type ChangeAccount } from "../auth/authenticator.ts";
import { startUsers } from "../auth/controller.ts";
import { Directory } from "../auth/directory.ts";
import { Logins } from "../auth/logins.ts";
import { nextSigningKeys, Tokens } from "../auth/tokens.ts";
import { accessLogReader } from "../fleet/access-logs.ts";
import { controlCredentials, OPERATOR_NAME } from "../fleet/control-secret.ts";
import type { Leader } from "../kube/controller.ts";
import { keepSecret } from "../kube/kept-secret.ts";
import { portSuffix } from "../routing/resolve.ts";
import { PORTAL_PORT } from "../routing/settings.ts";
import { describeError } from "../runtime/errors.ts";
import { openCountries } from "../security/countries.ts";
import { storedBans } from "../security/crowdsec/stored-bans.ts";
import { viewOf } from "../store/view.ts";
import { gapsIn } from "../uptime/gaps.ts";
import { apiRoutes } from "../web/api/routes.ts";
import { assetRoutes } from "../web/assets/routes.ts";
import { dashboardRoutes } from "../web/dashboard/routes.ts";
import { forwardAuthRoutes } from "../web/forward-auth.ts";
import { upstreamGroups } from "../web/model/upstream-groups.ts";
import { portalApp } from "../web/portal/app.ts";
import type { Env, Portal } from "../web/portal/context.ts";
import { keepPortalHost } from "../web/portal/host.ts";
import { signInRoutes } from "../web/portal/sign-in.ts";
import { servePortal } from "../web/portal-server.ts";
import { statusRoutes } from "../web/status/routes.ts";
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
    url: `https://${config.portal.domain}${portSuffix(true, routing)}`,
    authenticator: new Authenticator(directory, change, audit),
    changeAccount: change,
    oidcName: config.portal.oidc.issuer ? config.portal.oidc.name : undefined,
    logins: new Logins(tokens, directory),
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
  const present = await servePortal({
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
      present({ ca, cert, key: privateKey });
    } catch (error) {
      log.warn({ error: describeError(error) }, "the portal keeps its last certificate");
    }
  });

  const startInviteMail = wireInviteMail(install);
  const { domain, host } = config.portal;
  const upstream = { service: `${config.name}-operator`, port: PORTAL_PORT };
  return (leader, announce) => {
    keepSecret(leader, own("signing-keys"), async (current, view) => nextSigningKeys(current, view, Date.now()));
    keepPortalHost(
      leader,
      own("portal"),
      domain ? { ...host, domains: [domain], upstream, monitor: false, compress: true } : undefined,
    );
    startUsers(leader, namespace, announce);
    startInviteMail(leader);
  };
}
