import { Hono } from "hono";
import { deleteCookie, getCookie, setCookie } from "hono/cookie";
import { html } from "hono/html";
import { z } from "zod";
import { describeError } from "../../../runtime/errors.ts";
import { newSession } from "../auth/sessions.ts";
import { COOKIE_OPTIONS } from "../pages/access.ts";
import { clientAddress, type Env, type Portal, type PortalContext } from "../pages/context.ts";
import { type Destination, destinationIn, finishSignIn, guardedTarget } from "../pages/destination.ts";
import { notice } from "../pages/forms.ts";
import { problem, render } from "../pages/layout.ts";
import { SIGN_IN_TEXTS } from "../pages/sign-in-texts.ts";
import { checks, type IdentityProvider } from "./provider.ts";
import { OIDC_TEXTS } from "./texts.ts";

export const OIDC_CALLBACK = "/login/oidc/callback";

const COOKIE = "__Host-charon_oidc";
const AUDIENCE = "oidc";
const ATTEMPT_SECONDS = 600;
/** Browsers drop a cookie of more than 4 kB. */
const MAX_DESTINATION_LENGTH = 2_400;
const STATUSES = { unavailable: 502, stale: 400, denied: 403, unverified: 403, unknown: 403 } as const;

const attempt = z.object({ checks, destination: z.record(z.string(), z.string()) });

function failure(c: PortalContext, why: keyof typeof STATUSES, to: Destination = {}): Response | Promise<Response> {
  const t = OIDC_TEXTS[c.var.language];
  const body = html`${notice(t[why])}<a class="button" href="/login?${new URLSearchParams(to)}">${t.again}</a>`;
  return render(c, { title: SIGN_IN_TEXTS[c.var.language].title, narrow: true, body }, STATUSES[why]);
}

/** A destination that is too long for the cookie is replaced by its site's front page. */
function fitToCookie(destination: Destination): Destination {
  if (JSON.stringify(destination).length <= MAX_DESTINATION_LENGTH) return destination;
  return destination.rd ? { rd: new URL("/", destination.rd).href } : {};
}

/** The OIDC sign-in routes. An attempt's state is in a signed cookie, so any replica can finish it. */
export function oidcRoutes(portal: Portal, provider: IdentityProvider): Hono<Env> {
  const { tokens, directory } = portal;

  function logFailure(error: unknown): undefined {
    const code = z.object({ error: z.string() }).safeParse(error).data?.error;
    portal.log.warn({ error: describeError(error), code }, "signing in by OIDC failed");
  }

  return new Hono<Env>()
    .get("/login/oidc", async (c) => {
      const destination = destinationIn((name) => c.req.query(name));
      if (destination.rd && !guardedTarget(portal, destination.rd)) return problem(c, 400, "target");
      const begun = await provider.begin().catch(logFailure);
      if (!begun) return failure(c, "unavailable", destination);
      const claims = { checks: begun.checks, destination: fitToCookie(destination) };
      const token = await tokens.sign(AUDIENCE, Date.now() + ATTEMPT_SECONDS * 1_000, () => claims);
      setCookie(c, COOKIE, token, { ...COOKIE_OPTIONS, maxAge: ATTEMPT_SECONDS });
      return c.redirect(begun.url.href, 303);
    })
    .get(OIDC_CALLBACK, async (c) => {
      const claims = (await tokens.read(AUDIENCE, getCookie(c, COOKIE), attempt))?.claims;
      if (!claims || claims.checks.expectedState !== c.req.query("state")) return failure(c, "stale");
      deleteCookie(c, COOKIE, COOKIE_OPTIONS);
      const { destination } = claims;
      if (c.req.query("error") === "access_denied") return failure(c, "denied", destination);
      const person = await provider.finish(new URL(c.req.url).search, claims.checks).catch(logFailure);
      if (!person) return failure(c, "unavailable", destination);
      const user = person.isVerified ? directory.activeByEmail(person.email) : undefined;
      if (user) return finishSignIn(c, portal, newSession(user), "OIDC", destination);
      const why = person.isVerified ? "unknown" : "unverified";
      const detail = `an ${why} email by OIDC from ${clientAddress(c)}`;
      portal.audit({ action: "sign-in-failed", actor: person.email.slice(0, 254), detail });
      return failure(c, why, destination);
    });
}
