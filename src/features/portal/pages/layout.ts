import { html } from "hono/html";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import type { Role } from "../../../api/charon-user.ts";
import { DASHBOARD_ROLES, type PortalContext } from "./context.ts";
import { LANGUAGES } from "./language.ts";
import { LAYOUT_TEXTS } from "./layout-texts.ts";

/** Trusted markup. Any other value that goes into an `html` template is escaped. */
export type Html = ReturnType<typeof html>;

type Texts = (typeof LAYOUT_TEXTS)["en"];

export interface Page {
  title: string;
  body: Html;
  /** Shows the page as a single card, without navigation. */
  narrow?: boolean;
}

const SECTIONS: [name: keyof Texts["nav"], path: string, roles: Role[]][] = [
  ["overview", "/", DASHBOARD_ROLES],
  ["hosts", "/hosts", DASHBOARD_ROLES],
  ["monitors", "/monitors", DASHBOARD_ROLES],
  ["certificates", "/certificates", DASHBOARD_ROLES],
  ["tester", "/tester", DASHBOARD_ROLES],
  ["logs", "/logs", DASHBOARD_ROLES],
  ["audit", "/audit", ["Admin"]],
  ["account", "/account", ["Admin", "User", "Passthrough"]],
];

function navigation(c: PortalContext, t: Texts): Html | undefined {
  const { user } = c.var;
  if (!user) return undefined;
  const isHere = (path: string): boolean => c.req.path === path || c.req.path.startsWith(`${path}/`);
  const links = SECTIONS.filter(([, , roles]) => roles.includes(user.spec.role)).map(
    ([name, path]) => html`<a href="${path}" aria-current="${isHere(path) ? "page" : "false"}">${t.nav[name]}</a>`,
  );
  return html`<nav aria-label="${t.menu}">${links}</nav>
    <form class="who" method="post" action="/logout"><span>${user.spec.displayName || user.spec.email}</span><button class="quiet">${t.signOut}</button></form>`;
}

function languageLinks(c: PortalContext): Html[] {
  return Object.entries(LANGUAGES).map(([code, name]) => {
    const query = new URLSearchParams({ ...c.req.query(), lang: code });
    // The response to a form cannot be reloaded with GET, so its language links lead to the front page.
    const path = c.req.method === "GET" ? "" : "/";
    return html`<a href="${path}?${query}" lang="${code}" aria-current="${String(code === c.var.language)}">${name}</a>`;
  });
}

export function render(
  c: PortalContext,
  { title, body, narrow }: Page,
  status: ContentfulStatusCode = 200,
): Response | Promise<Response> {
  const t = LAYOUT_TEXTS[c.var.language];
  const page = html`<!doctype html>
<html lang="${c.var.language}">
  <head>
    <meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <meta name="color-scheme" content="light dark">
    <title>${title} · Charon</title>
    <link rel="icon" href="/assets/icon.svg">
    <link rel="stylesheet" href="/assets/style.css">
    <script src="/assets/live.js" defer></script>
  </head>
  <body class="${narrow ? "narrow" : "wide"}">
    <header>
      <a class="skip" href="#content">${t.skip}</a>
      <a class="brand" href="/"><img src="/assets/icon.svg" alt="" width="28" height="28">Charon</a>
      ${narrow ? undefined : navigation(c, t)}
    </header>
    <main id="content" tabindex="-1"><h1>${title}</h1>${body}</main>
    <footer><nav aria-label="${t.language}">${languageLinks(c)}</nav></footer>
  </body>
</html>`;
  return c.html(page, status);
}

export type ProblemName = keyof Texts["problems"];

/** A refusal or an error: a page, or JSON under /api/. */
export function problem(
  c: PortalContext,
  status: ContentfulStatusCode,
  name: ProblemName,
): Response | Promise<Response> {
  if (c.req.path.startsWith("/api/")) return c.json({ error: LAYOUT_TEXTS.en.problems[name] }, status);
  const t = LAYOUT_TEXTS[c.var.language];
  return render(
    c,
    { title: String(status), narrow: true, body: html`<p>${t.problems[name]}</p><p><a href="/">${t.home}</a></p>` },
    status,
  );
}
