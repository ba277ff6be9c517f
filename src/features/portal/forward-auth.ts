import { hash, randomBytes } from "node:crypto";
import { type Context, Hono } from "hono";
import { accepts } from "hono/accepts";
import { getCookie, setCookie } from "hono/cookie";
import { type CharonUser, mayEnter } from "../../api/charon-user.ts";
import type { Env, Portal, PortalContext } from "./pages/context.ts";
import { LANGUAGES, type Language } from "./pages/language.ts";
import { LAYOUT_TEXTS } from "./pages/layout-texts.ts";

export const FORWARD_AUTH_PATH = "/.charon/forward-auth";

/** The request that the proxy asks about. */
interface Asked {
  site: string;
  url: URL;
  method: string;
}

/** Without a Domain, a cookie stays on its host; the prefix also keeps a sibling host from planting one. */
function cookieName({ url }: Asked, name: "session" | "state"): string {
  return `${url.protocol === "https:" ? "__Host-" : ""}charon_${name}`;
}

function setHostCookie(c: Context, asked: Asked, name: "session" | "state", value: string, expires: number): void {
  const secure = asked.url.protocol === "https:";
  setCookie(c, cookieName(asked, name), value, {
    path: "/",
    httpOnly: true,
    sameSite: "Lax",
    secure,
    expires: new Date(expires),
  });
}

/** Only a page that a person is opening can follow a redirect to the portal. */
function isNavigation(c: Context, { method }: Asked): boolean {
  const [mode, accept = ""] = [c.req.header("sec-fetch-mode"), c.req.header("accept")];
  if (!["GET", "HEAD"].includes(method) || c.req.header("charon-upgrade") === "true") return false;
  return mode
    ? mode === "navigate"
    : !c.req.header("x-requested-with") && (accept.includes("html") || !/json|event-stream/.test(accept));
}

/** A header's value is bytes; these are UTF-8, as apps read them. */
function identityHeaders({ spec }: CharonUser): Record<string, string> {
  const bytes = (text: string): string => Buffer.from(text).toString("latin1");
  return {
    "x-forwarded-user": spec.email.toLowerCase(),
    "x-forwarded-groups": bytes(spec.groups.join(",")),
    "x-forwarded-name": bytes(spec.displayName || spec.email),
  };
}

/**
 * GET answers the proxy's question of whether a request may pass: 204 admits it, and anything else goes to the client.
 * POST takes the revisions of earlier admissions, one to a line, and returns those that are outdated. So a proxy
 * learns which of its open streams to ask about again.
 */
export function forwardAuthRoutes({ directory, logins, url: portalUrl }: Portal): Hono<Env> {
  const refuse = (c: PortalContext, status: 400 | 401 | 403, name: "cookies" | "signIn" | "forbidden"): Response => {
    const language = accepts(c, {
      header: "Accept-Language",
      supports: Object.keys(LANGUAGES),
      default: "en",
    }) as Language;
    return c.text(`${LAYOUT_TEXTS[language].problems[name]}\n${portalUrl}\n`, status);
  };

  async function redeem(c: PortalContext, asked: Asked): Promise<Response> {
    const { site, url } = asked;
    const login = await logins.read(`code ${site} ${url.origin}`, url.searchParams.get("code") ?? undefined);
    const state = getCookie(c, cookieName(asked, "state"));
    // Redirecting to the portal again would loop for ever in a browser that keeps no cookies, so this is an error.
    if (!login?.more.rd || !state || login.more.state !== hash("sha256", state, "base64url"))
      return refuse(c, 400, "cookies");
    setHostCookie(c, asked, "session", await logins.token(`host ${site} ${url.hostname}`, login), login.endsAt);
    return c.redirect(login.more.rd, 303);
  }

  const revisionOf = (userName: string): string => `${userName} ${directory.revisionOf(userName)}`;
  const isOutdated = (revision: string): boolean => revision !== revisionOf(revision.split(" ")[0] ?? "");

  const app = new Hono<Env>();
  app.post(FORWARD_AUTH_PATH, async (c) => c.text((await c.req.text()).split("\n").filter(isOutdated).join("\n")));
  return app.get(FORWARD_AUTH_PATH, async (c) => {
    const [site, method, url] = [
      c.req.header("charon-site"),
      c.req.header("charon-method"),
      URL.parse(c.req.header("charon-url") ?? ""),
    ];
    if (!site || !method || !url) return c.notFound();
    const asked = { site, method, url };
    const login =
      url.pathname === "/.charon/callback"
        ? undefined
        : await logins.read(`host ${site} ${url.hostname}`, getCookie(c, cookieName(asked, "session")));
    if (login && mayEnter(login.user, site)) {
      const revision = revisionOf(login.user.metadata.name);
      return c.body(null, 204, { ...identityHeaders(login.user), "charon-revision": revision });
    }

    c.header("cache-control", "no-store");
    c.header("charon-gate", "Login");
    if (url.pathname === "/.charon/callback") return redeem(c, asked);
    if (login) return refuse(c, 403, "forbidden");
    if (!isNavigation(c, asked)) return refuse(c, 401, "signIn");
    // Tabs that open together share one state.
    const state = getCookie(c, cookieName(asked, "state")) || randomBytes(18).toString("base64url");
    setHostCookie(c, asked, "state", state, Date.now() + 86_400_000);
    return c.redirect(
      `${portalUrl}/login?${new URLSearchParams({ rd: url.href, state: hash("sha256", state, "base64url") })}`,
    );
  });
}
