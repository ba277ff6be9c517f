import type { MiddlewareHandler } from "hono";
import { deleteCookie, getCookie, setCookie } from "hono/cookie";
import type { Role } from "../../../api/charon-user.ts";
import { hasApiKey, userNameIn } from "../auth/grants.ts";
import type { UserSession } from "../auth/sessions.ts";
import type { Env, Portal, PortalContext } from "./context.ts";
import { problem } from "./layout.ts";

const COOKIE = "__Host-charon_portal";
export const COOKIE_OPTIONS = { path: "/", secure: true, httpOnly: true, sameSite: "Lax" } as const;

export async function setSessionCookie(c: PortalContext, { logins }: Portal, session: UserSession): Promise<void> {
  setCookie(c, COOKIE, await logins.token("portal", session), { ...COOKIE_OPTIONS, expires: new Date(session.endsAt) });
}

export function clearSessionCookie(c: PortalContext): void {
  deleteCookie(c, COOKIE, COOKIE_OPTIONS);
}

/**
 * Identifies the caller: by API key under /api/, and otherwise by cookie. It refuses only a cross-site request forgery.
 */
export function identify({ logins, directory }: Portal): MiddlewareHandler<Env> {
  return async (c, next) => {
    const key = c.req.path.startsWith("/api/")
      ? /^Bearer (\S+)$/i.exec(c.req.header("authorization") ?? "")?.[1]
      : undefined;
    if (key) {
      const user = directory.active(userNameIn(key));
      c.set(
        "user",
        user && user.spec.role !== "Passthrough" && hasApiKey(directory.accountOf(user), key) ? user : undefined,
      );
      return next();
    }
    const session = await logins.read("portal", getCookie(c, COOKIE));
    c.set("session", session);
    c.set("user", session?.user);
    return isForged(c) ? problem(c, 403, "forged") : next();
  };
}

/**
 * SameSite cookies are also sent from sibling hosts, so a request other than GET or HEAD must show that it comes from
 * the portal's own origin. One with neither header is not from a browser, and passes only without a session.
 */
function isForged(c: PortalContext): boolean {
  if (["GET", "HEAD"].includes(c.req.method)) return false;
  const [site, origin] = [c.req.header("sec-fetch-site"), c.req.header("origin")];
  if (site) return site !== "same-origin";
  return origin ? origin !== `https://${c.req.header("host")}` : c.var.session !== undefined;
}

/** Lets only these roles through. A visitor who is not signed in is redirected to sign in, or gets 401 from the API. */
export function allow(roles: readonly Role[]): MiddlewareHandler<Env> {
  return async (c, next) => {
    const { user } = c.var;
    if (user) return roles.includes(user.spec.role) ? next() : problem(c, 403, "forbidden");
    if (c.req.path.startsWith("/api/") || c.req.method !== "GET") return problem(c, 401, "signIn");
    const { pathname, search } = new URL(c.req.url);
    return c.redirect(pathname === "/" ? "/login" : `/login?${new URLSearchParams({ next: pathname + search })}`);
  };
}
