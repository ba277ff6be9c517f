import { expect, vi } from "vitest";
import { accountSecretName, CHARON_USERS } from "../../src/api/charon-user.ts";
import { SECRETS } from "../../src/api/core.ts";
import { PORTAL_PORT } from "../../src/api/settings/routing.ts";
import { OPERATOR_NAME } from "../../src/dataplane/fleet/control-secret.ts";
import { Directory } from "../../src/features/portal/auth/directory.ts";
import { newSession, UserSessions } from "../../src/features/portal/auth/sessions.ts";
import { Tokens } from "../../src/features/portal/auth/tokens.ts";
import { PORTAL_DOMAIN, PROXY_PORTS, RELEASE } from "../../src/local/release.ts";
import { valuesOf } from "../../src/platform/kube/own-secret.ts";
import { Store } from "../../src/platform/store/store.ts";
import { viewOf } from "../../src/platform/store/view.ts";

/**
 * Each operator has a cache of its own, and each proxy is pushed to by itself. Status speaks for the leader's cache
 * alone, and an answer through a Service for one pod alone. These waits ask every pod.
 */

const PATIENCE = { timeout: 30_000, interval: 50 };
const SIGNING_KEYS = `${RELEASE.name}-signing-keys`;

const ownSecret = (charon, name) => charon.cluster.client.get(SECRETS, { namespace: RELEASE.namespace, name });
/** The pods of an existing cluster are out of reach, so there nothing is waited for. */
const readyPods = (charon, component) => charon.cluster.pods?.(component).filter(({ ready }) => ready) ?? [];

/** Request options that reach each operator pod as a proxy does. */
export async function operatorReplicas(charon) {
  const control = valuesOf(await ownSecret(charon, `${RELEASE.name}-control`));
  const tls = { ca: control["ca.crt"], cert: control["proxy.crt"], key: control["proxy.key"] };
  return readyPods(charon, "operator").map(({ address }) => ({
    address,
    port: PORTAL_PORT,
    servername: OPERATOR_NAME,
    ...tls,
  }));
}

/** Waits until every operator answers a GET of one of the portal's URLs with this status. */
export async function untilOperatorsAnswer(charon, url, status, options = {}) {
  for (const replica of await operatorReplicas(charon)) {
    const check = async () => expect(await charon.code(url, { ...options, ...replica }), url).toBe(status);
    await vi.waitFor(check, PATIENCE);
  }
}

/** Waits until every proxy answers a GET with this status. */
export async function untilProxiesAnswer(charon, url, status, options = {}) {
  const port = url.startsWith("https") ? PROXY_PORTS.https : PROXY_PORTS.http;
  for (const { address } of readyPods(charon, "proxy")) {
    const check = async () => expect(await charon.code(url, { ...options, address, port }), url).toBe(status);
    await vi.waitFor(check, PATIENCE);
  }
}

/** Waits until every operator knows that these URLs ask for a login, and so would send a visitor back to them. */
export async function untilGuardsKnown(charon, ...urls) {
  for (const rd of urls) {
    await untilOperatorsAnswer(charon, `https://${PORTAL_DOMAIN}/login?${new URLSearchParams({ rd })}`, 200);
  }
}

/** A portal cookie and the account of a user, both from what the API server holds now. */
async function storedLogin(charon, name) {
  const stored = await charon.cluster.client.get(CHARON_USERS, { name });
  const user = { ...stored, spec: CHARON_USERS.spec.parse(stored.spec) };
  const store = new Store();
  for (const secretName of [SIGNING_KEYS, accountSecretName(user), user.spec.passwordSecret].filter(Boolean)) {
    const secret = await ownSecret(charon, secretName);
    if (secret) store.put(SECRETS, secret);
  }
  const directory = new Directory(viewOf(store, Date.now), RELEASE.namespace);
  const logins = new UserSessions(new Tokens(store, `${RELEASE.namespace}/${SIGNING_KEYS}`), directory);
  const cookie = `__Host-charon_portal=${await logins.token("portal", newSession(user))}`;
  return { cookie, account: directory.accountOf(user) };
}

/**
 * Waits until every operator has an enabled user as it is stored: its role, password, second factor and API keys, and
 * the key that signs its logins. The cookie is made here, since signing in would count an attempt and be audited.
 */
export async function untilUserKnown(charon, name) {
  for (const replica of await operatorReplicas(charon)) {
    await vi.waitFor(async () => {
      const { cookie, account } = await storedLogin(charon, name);
      const { status, body } = await charon.fetch(`https://${PORTAL_DOMAIN}/account`, {
        ...replica,
        headers: { cookie },
      });
      const shown = {
        status,
        hasTotp: body.includes("/account/totp/remove"),
        keys: [...body.matchAll(/name="id" value="([^"]+)"/g)].map(([, id]) => id),
      };
      const keys = account.apiKeys.map(({ id }) => id);
      expect(shown, `${name} at ${replica.address}`).toEqual({ status: 200, hasTotp: Boolean(account.totp), keys });
    }, PATIENCE);
  }
}
