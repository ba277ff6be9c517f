import type { Hono } from "hono";
import { SECRETS, secretValues } from "../api/core.ts";
import { accountRoutes } from "../features/portal/account/routes.ts";
import { INVITE_MAIL, startInviteMail } from "../features/portal/auth/invite-mail.ts";
import { IdentityProvider } from "../features/portal/oidc/provider.ts";
import { OIDC_CALLBACK, oidcRoutes } from "../features/portal/oidc/routes.ts";
import type { Env, Portal } from "../features/portal/pages/context.ts";
import type { Leader } from "../platform/kube/controller.ts";
import { mailSettings, sendMail } from "../platform/net/mail.ts";
import type { Install } from "./install.ts";

/** Has the cache hold the Secret that a chart value names, and returns a function that reads it. */
function chartSecret({ namespace, cache }: Install, field: string, name: string): () => Record<string, string> {
  const key = `${namespace}/${name}`;
  void cache.secrets.claim([key]);
  return () => {
    const secret = cache.store.get(SECRETS, key);
    if (!secret) throw new Error(`${field}: Secret "${name}" in ${namespace} does not exist`);
    return secretValues(secret);
  };
}

/** The account page, and OIDC if the chart sets it up. */
export function userFeatures(portal: Portal, install: Install): Hono<Env>[] {
  const { issuer, clientId, secret } = install.config.portal.oidc;
  if (!issuer) return [accountRoutes(portal)];
  const read = chartSecret(install, "portal.oidc.secret", secret);
  function clientSecret(): string {
    const value = read().clientSecret;
    if (!value) throw new Error(`portal.oidc.secret: Secret "${secret}" needs the key clientSecret`);
    return value;
  }
  const redirectUri = portal.url + OIDC_CALLBACK;
  const provider = new IdentityProvider({ issuer, clientId, clientSecret, redirectUri, http: install.http });
  return [accountRoutes(portal), oidcRoutes(portal, provider)];
}

export function wireInviteMail(install: Install): (leader: Leader) => void {
  const { config, cache, dialer, trust, own } = install;
  if (!config.portal.smtpSecret) return () => undefined;
  const read = chartSecret(install, "portal.smtpSecret", config.portal.smtpSecret);
  void cache.secrets.claim([own(INVITE_MAIL)]);
  return (leader) =>
    startInviteMail(leader, own(INVITE_MAIL), async (mail, signal) =>
      sendMail(mailSettings(read()), mail, { dialer, trust: trust.publicAnd([]), signal }),
    );
}
