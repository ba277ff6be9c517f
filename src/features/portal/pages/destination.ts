import { mayEnter } from "../../../api/charon-user.ts";
import { keyOf } from "../../../api/object.ts";
import { MINUTE } from "../../../api/units.ts";
import { hostServing } from "../../../sources/proxy-host/behind.ts";
import { entryPointsOfHost } from "../../../sources/proxy-host/entry-points.ts";
import type { UserSession } from "../auth/sessions.ts";
import { setSessionCookie } from "./access.ts";
import { clientAddress, type Portal, type PortalContext } from "./context.ts";
import { problem } from "./layout.ts";

/** Where a user goes after signing in: a portal page (`next`), or a host's URL (`rd`) with that browser's `state`. */
export type Destination = Partial<Record<"next" | "rd" | "state", string>>;

export function destinationIn(read: (name: string) => string | undefined): Destination {
  return Object.fromEntries(["next", "rd", "state"].flatMap((name) => (read(name) ? [[name, read(name)]] : [])));
}

/**
 * Parses `rd` and finds its ProxyHost, if that host requires sign-in. No other URL is ever sent a sign-in code, not
 * even the same name on another port.
 */
export function guardedTarget({ view, routing }: Portal, rd: string): { url: URL; hostKey: string } | undefined {
  const url = URL.parse(rd);
  const host = url && !url.username && !url.password ? hostServing(url.hostname.replace(/\.$/, ""), view) : undefined;
  if (!url || !host || ![host.spec, ...host.spec.locations].some(({ login }) => login)) return undefined;
  const isAt = (port: "httpPort" | "httpsPort"): boolean =>
    entryPointsOfHost(host, routing).some((entryPoint) => ["", String(entryPoint[port])].includes(url.port));
  const isHttps = url.protocol === "https:" && isAt("httpsPort");
  const isHttp = url.protocol === "http:" && isAt("httpPort");
  return isHttps || (isHttp && !(host.spec.tls.enabled && host.spec.tls.force))
    ? { url, hostKey: keyOf(host.metadata) }
    : undefined;
}

/** Redirects a signed-in user to the destination. A host gets a short-lived code that only this browser can redeem. */
export async function redirectToDestination(
  c: PortalContext,
  portal: Portal,
  session: UserSession,
  { next = "/", rd, state = "" }: Destination,
): Promise<Response> {
  if (!rd) {
    const page = URL.parse(next, portal.url);
    return c.redirect(
      page?.origin === portal.url && !page.pathname.startsWith("//") ? page.pathname + page.search : "/",
      303,
    );
  }
  const target = guardedTarget(portal, rd);
  if (!target) return problem(c, 400, "target");
  const { url, hostKey } = target;
  if (!mayEnter(session.user, hostKey)) return problem(c, 403, "forbidden");
  // Without a state the browser goes to the host first, which gives it one and sends it back here.
  if (!state) return c.redirect(url.href, 303);
  const code = await portal.logins.token(`code ${hostKey} ${url.origin}`, session, {
    forMs: MINUTE,
    more: { rd: url.href, state },
  });
  return c.redirect(`${url.origin}/.charon/callback?code=${code}`, 303);
}

/** The last step of every way of signing in. */
export async function finishSignIn(
  c: PortalContext,
  portal: Portal,
  session: UserSession,
  how: string,
  destination: Destination,
): Promise<Response> {
  portal.audit({ action: "sign-in", actor: session.user.spec.email, detail: `by ${how} from ${clientAddress(c)}` });
  await setSessionCookie(c, portal, session);
  return redirectToDestination(c, portal, session, destination);
}
