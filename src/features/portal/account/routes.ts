import { Hono } from "hono";
import { MINUTE } from "../../../api/units.ts";
import { addApiKey, MAX_API_KEYS } from "../auth/grants.ts";
import { newSession } from "../auth/sessions.ts";
import { newTotpSecret, totpStep } from "../auth/totp.ts";
import { allow, setSessionCookie } from "../pages/access.ts";
import {
  clientAddress,
  DASHBOARD_ROLES,
  type Env,
  EVERY_ROLE,
  type Portal,
  type PortalContext,
  userOf,
} from "../pages/context.ts";
import { formOf } from "../pages/forms.ts";
import { isGoodLength } from "../pages/sign-in.ts";
import { SIGN_IN_TEXTS } from "../pages/sign-in-texts.ts";
import { accountPage, totpPage } from "./pages.ts";
import { ACCOUNT_TEXTS } from "./texts.ts";

const TOTP_SETUP = "totp setup";

/** The routes at which users change their own password, TOTP and API keys. */
export function accountRoutes(portal: Portal): Hono<Env> {
  const { authenticator, changeAccount, directory, logins } = portal;
  const saved = (c: PortalContext): Response => c.redirect("/account?saved=1", 303);
  const unchanged = (c: PortalContext): Response => c.redirect("/account", 303);
  const refuse = (c: PortalContext, refusal: string): Response | Promise<Response> =>
    accountPage(c, directory, { refusal });
  const audit = (c: PortalContext, action: string, what = ""): void =>
    portal.audit({ action, actor: userOf(c).spec.email, detail: `${what} from ${clientAddress(c)}`.trim() });

  return new Hono<Env>()
    .get("/account", allow(EVERY_ROLE), (c) =>
      accountPage(c, directory, { done: c.req.query("saved") && ACCOUNT_TEXTS[c.var.language].saved }),
    )
    .post("/account/password", allow(EVERY_ROLE), async (c) => {
      const [user, form] = [userOf(c), await formOf(c)];
      if (!isGoodLength(form("password"))) return refuse(c, SIGN_IN_TEXTS[c.var.language].badLength);
      if (!(await authenticator.byPassword(user.spec.email, form("current"), clientAddress(c))))
        return refuse(c, ACCOUNT_TEXTS[c.var.language].wrongPassword);
      await authenticator.setPassword(user, form("password"), clientAddress(c));
      await setSessionCookie(c, portal, newSession(user));
      return saved(c);
    })
    .get("/account/totp", allow(EVERY_ROLE), async (c) => {
      const { session } = c.var;
      if (!session || directory.accountOf(session.user).totp) return unchanged(c);
      const secret = newTotpSecret();
      return totpPage(c, secret, await logins.token(TOTP_SETUP, session, { forMs: 30 * MINUTE, more: { secret } }));
    })
    .post("/account/totp", allow(EVERY_ROLE), async (c) => {
      const form = await formOf(c);
      const setup = await logins.read(TOTP_SETUP, form("pending"));
      const secret = setup?.id === c.var.session?.id ? setup?.more.secret : undefined;
      if (!secret) return c.redirect("/account/totp", 303);
      const lastStep = totpStep(secret, form("code"), 0);
      if (!lastStep) return totpPage(c, secret, form("pending"), SIGN_IN_TEXTS[c.var.language].wrongCode);
      const isAdded = await changeAccount(userOf(c), (account) => {
        // An existing TOTP secret is never replaced, since that would remove it without asking for its code.
        if (account.totp) return false;
        account.totp = { secret, lastStep };
        return true;
      });
      if (!isAdded) return unchanged(c);
      audit(c, "totp-added");
      return saved(c);
    })
    .post("/account/totp/remove", allow(EVERY_ROLE), async (c) => {
      const [user, form] = [userOf(c), await formOf(c)];
      if (!directory.accountOf(user).totp) return unchanged(c);
      if (!(await authenticator.byCode(user, form("code"), clientAddress(c))))
        return refuse(c, SIGN_IN_TEXTS[c.var.language].wrongCode);
      await changeAccount(user, (account) => {
        account.totp = undefined;
      });
      audit(c, "totp-removed");
      return saved(c);
    })
    .post("/account/keys", allow(DASHBOARD_ROLES), async (c) => {
      const [user, name] = [userOf(c), (await formOf(c))("name").trim()];
      if (!name) return unchanged(c);
      const newKey = await changeAccount(user, (account) =>
        account.apiKeys.length < MAX_API_KEYS ? addApiKey(account, user, name) : undefined,
      );
      if (!newKey) return refuse(c, ACCOUNT_TEXTS[c.var.language].tooManyKeys);
      audit(c, "api-key-created", `"${name.slice(0, 64)}"`);
      return accountPage(c, directory, { newKey });
    })
    .post("/account/keys/revoke", allow(DASHBOARD_ROLES), async (c) => {
      const id = (await formOf(c))("id");
      const revoked = await changeAccount(userOf(c), (account) => {
        const key = account.apiKeys.find((candidate) => candidate.id === id);
        account.apiKeys = account.apiKeys.filter((other) => other !== key);
        return key;
      });
      if (!revoked) return unchanged(c);
      audit(c, "api-key-revoked", `"${revoked.name}"`);
      return saved(c);
    });
}
