import { Hono, type MiddlewareHandler } from "hono";
import { bodyLimit } from "hono/body-limit";
import { HTTPException } from "hono/http-exception";
import { describeError } from "../../../runtime/errors.ts";
import { TooBusy } from "../auth/passwords.ts";
import { identify } from "./access.ts";
import type { Env, Portal } from "./context.ts";
import { detectLanguage } from "./language.ts";
import { problem } from "./layout.ts";

const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; frame-ancestors 'none'";

const harden: MiddlewareHandler<Env> = async (c, next) => {
  await next();
  // Browsers apply form-action to redirects too, and signing in ends on another host.
  c.header("content-security-policy", c.req.path.startsWith("/login") ? POLICY : `${POLICY}; form-action 'self'`);
  c.header("x-content-type-options", "nosniff");
  c.header("referrer-policy", "same-origin");
  if (!c.res.headers.has("cache-control")) c.header("cache-control", "no-store");
};

/** The portal's app: the features' routes behind the middleware that they all share. */
export function portalApp(portal: Portal, features: readonly Hono<Env>[]): Hono<Env> {
  const app = new Hono<Env>().use(harden, detectLanguage, bodyLimit({ maxSize: 65_536 }), identify(portal));
  for (const feature of features) app.route("/", feature);
  app.notFound((c) => problem(c, 404, "notFound"));
  app.onError((error, c) => {
    if (error instanceof HTTPException) return error.getResponse();
    if (error instanceof TooBusy) {
      c.header("retry-after", "2");
      return problem(c, 429, "busy");
    }
    portal.log.error({ path: c.req.path, error: describeError(error) }, "a request to the portal failed");
    return problem(c, 500, "failed");
  });
  return app;
}
