import { Hono } from "hono";
import { html } from "hono/html";
import type { CharonUser } from "../../../api/charon-user.ts";
import { MINUTE } from "../../../api/units.ts";
import { isInvited, userNameIn } from "../auth/grants.ts";
import { PASSWORD_LENGTH } from "../auth/passwords.ts";
import { newSession } from "../auth/sessions.ts";
import { clearSessionCookie } from "./access.ts";
import { clientAddress, type Env, type Portal, type PortalContext } from "./context.ts";
import { type Destination, destinationIn, finishSignIn, guardedTarget, redirectToDestination } from "./destination.ts";
import { field, formOf, hidden, notice } from "./forms.ts";
import { problem, render } from "./layout.ts";
import { SIGN_IN_TEXTS } from "./sign-in-texts.ts";

type Answer = Response | Promise<Response>;

export function isGoodLength(password: string): boolean {
  return password.length >= PASSWORD_LENGTH.min && password.length <= PASSWORD_LENGTH.max;
}

export function signInRoutes(portal: Portal): Hono<Env> {
  const { authenticator, directory, logins, oidcName } = portal;

  function passwordPage(c: PortalContext, destination: Destination, refusedEmail?: string): Answer {
    const t = SIGN_IN_TEXTS[c.var.language];
    const host = URL.parse(destination.rd ?? "")?.host;
    const body = html`${host && html`<p class="muted">${t.to(host)}</p>`}${notice(refusedEmail === undefined ? undefined : t.refused)}
      <form method="post" action="/login">${hidden(destination)}
        ${field({ name: "email", label: t.email, type: "email", autocomplete: "username", value: refusedEmail })}
        ${field({ name: "password", label: t.password, type: "password", autocomplete: "current-password" })}
        <button>${t.title}</button>
      </form>
      ${oidcName && html`<a class="button quiet" href="/login/oidc?${new URLSearchParams(destination)}">${t.with(oidcName)}</a>`}`;
    return render(c, { title: t.title, narrow: true, body }, refusedEmail === undefined ? 200 : 401);
  }

  function codePage(c: PortalContext, destination: Destination, pending: string, isRefused = false): Answer {
    const t = SIGN_IN_TEXTS[c.var.language];
    const body = html`${notice(isRefused ? t.wrongCode : undefined)}
      <form method="post" action="/login/code">${hidden({ ...destination, pending })}
        ${field({ name: "code", label: t.code, autocomplete: "one-time-code" })}<button>${t.next}</button>
      </form>`;
    return render(c, { title: t.title, narrow: true, body }, isRefused ? 401 : 200);
  }

  /** A password, typed or newly chosen, is only the first step for a user with TOTP. */
  async function afterPassword(
    c: PortalContext,
    user: CharonUser,
    how: string,
    destination: Destination,
  ): Promise<Response> {
    const session = newSession(user);
    if (!directory.accountOf(user).totp) return finishSignIn(c, portal, session, how, destination);
    return codePage(c, destination, await logins.token("second factor", session, { forMs: 5 * MINUTE }));
  }

  function invitedBy(token: string): CharonUser | undefined {
    const user = directory.active(userNameIn(token));
    return user && isInvited(directory.accountOf(user), token) ? user : undefined;
  }

  function invitePage(c: PortalContext, user: CharonUser, token: string, isRefused = false): Answer {
    const t = SIGN_IN_TEXTS[c.var.language];
    const body = html`<p class="muted">${user.spec.email}</p>${notice(isRefused ? t.badLength : undefined)}
      <form method="post" action="/invite">${hidden({ token })}
        ${field({ name: "password", label: t.newPassword, type: "password", autocomplete: "new-password" })}<button>${t.save}</button>
      </form>`;
    return render(c, { title: t.welcome, narrow: true, body }, isRefused ? 400 : 200);
  }

  return new Hono<Env>()
    .get("/login", (c) => {
      const destination = destinationIn((name) => c.req.query(name));
      if (destination.rd && !guardedTarget(portal, destination.rd)) return problem(c, 400, "target");
      return c.var.session
        ? redirectToDestination(c, portal, c.var.session, destination)
        : passwordPage(c, destination);
    })
    .post("/login", async (c) => {
      const form = await formOf(c);
      const user = await authenticator.byPassword(form("email"), form("password"), clientAddress(c));
      return user
        ? afterPassword(c, user, "password", destinationIn(form))
        : passwordPage(c, destinationIn(form), form("email"));
    })
    .post("/login/code", async (c) => {
      const form = await formOf(c);
      const session = await logins.read("second factor", form("pending"));
      if (!session) return c.redirect(`/login?${new URLSearchParams(destinationIn(form))}`, 303);
      const isRight = await authenticator.byCode(session.user, form("code"), clientAddress(c));
      return isRight
        ? finishSignIn(c, portal, session, "password and code", destinationIn(form))
        : codePage(c, destinationIn(form), form("pending"), true);
    })
    .post("/logout", async (c) => {
      if (c.var.session) await authenticator.signOut(c.var.session);
      clearSessionCookie(c);
      return c.redirect("/login", 303);
    })
    .get("/invite", (c) => {
      const token = c.req.query("token") ?? "";
      const user = invitedBy(token);
      return user ? invitePage(c, user, token) : problem(c, 410, "expired");
    })
    .post("/invite", async (c) => {
      const form = await formOf(c);
      const user = invitedBy(form("token"));
      if (user && !isGoodLength(form("password"))) return invitePage(c, user, form("token"), true);
      const isSet = user && (await authenticator.setPassword(user, form("password"), clientAddress(c), form("token")));
      return isSet ? afterPassword(c, user, "invitation", {}) : problem(c, 410, "expired");
    });
}
