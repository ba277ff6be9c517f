import { html } from "hono/html";
import { encode } from "uqr";
import type { Account } from "../auth/account.ts";
import type { Directory } from "../auth/directory.ts";
import { totpUri } from "../auth/totp.ts";
import { type PortalContext, userOf } from "../pages/context.ts";
import { field, hidden, notice } from "../pages/forms.ts";
import type { Language } from "../pages/language.ts";
import { type Html, render } from "../pages/layout.ts";
import { SIGN_IN_TEXTS } from "../pages/sign-in-texts.ts";
import { ACCOUNT_TEXTS } from "./texts.ts";

type Answer = Response | Promise<Response>;

function codeField(language: Language): Html {
  return field({ name: "code", label: SIGN_IN_TEXTS[language].code, autocomplete: "one-time-code" });
}

function passwordCard(language: Language, email: string, hasPassword: boolean): Html {
  const [t, signIn] = [ACCOUNT_TEXTS[language], SIGN_IN_TEXTS[language]];
  const form = html`<form method="post" action="/account/password">
      <input hidden autocomplete="username" value="${email}">
      ${field({ name: "current", label: t.current, type: "password", autocomplete: "current-password" })}
      ${field({ name: "password", label: signIn.newPassword, type: "password", autocomplete: "new-password" })}
      <button>${t.change}</button>
    </form>`;
  return html`<section class="card"><h2>${signIn.password}</h2>${hasPassword ? form : html`<p class="muted">${t.noPassword}</p>`}</section>`;
}

function totpCard(language: Language, { totp }: Account): Html {
  const t = ACCOUNT_TEXTS[language];
  const action = totp
    ? html`<form method="post" action="/account/totp/remove">${codeField(language)}<button class="quiet">${t.turnOff}</button></form>`
    : html`<a class="button" href="/account/totp">${t.setUp}</a>`;
  return html`<section class="card"><h2>${t.totp}</h2><p class="muted">${totp ? t.totpOn : t.totpOff}</p>${action}</section>`;
}

function keysCard(language: Language, { apiKeys }: Account): Html {
  const t = ACCOUNT_TEXTS[language];
  const date = new Intl.DateTimeFormat(language, { dateStyle: "medium", timeZone: "UTC" });
  const rows = apiKeys.map(
    ({ id, name, createdAt }) => html`<tr><td>${name}</td><td><code>${id}</code></td><td>${date.format(createdAt)}</td>
      <td><form method="post" action="/account/keys/revoke">${hidden({ id })}<button class="quiet" aria-label="${t.revoke}: ${name}">${t.revoke}</button></form></td></tr>`,
  );
  const table = html`<div class="table-wrap"><table>
      <thead><tr><th>${t.name}</th><th>ID</th><th>${t.created}</th><td></td></tr></thead><tbody>${rows}</tbody>
    </table></div>`;
  return html`<section class="card"><h2>${t.keys}</h2>${rows.length > 0 ? table : html`<p class="muted">${t.noKeys}</p>`}
    <form method="post" action="/account/keys">${field({ name: "name", label: t.name })}<button>${t.create}</button></form></section>`;
}

export function accountPage(
  c: PortalContext,
  directory: Directory,
  { refusal, done, newKey }: { refusal?: string; done?: string; newKey?: string },
): Answer {
  const { language } = c.var;
  const t = ACCOUNT_TEXTS[language];
  const user = userOf(c);
  const account = directory.accountOf(user);
  const body = html`<p class="muted">${user.spec.email}</p>${notice(refusal)}${notice(done, "good")}
    ${newKey && html`<section class="card"><p role="alert">${t.copy}</p><p><code>${newKey}</code></p></section>`}
    ${passwordCard(language, user.spec.email, directory.passwordOf(user) !== undefined)}${totpCard(language, account)}
    ${user.spec.role === "Passthrough" ? undefined : keysCard(language, account)}`;
  return render(c, { title: t.title, body }, refusal ? 400 : 200);
}

/** The QR code is black on white in either theme, since not every scanner reads an inverted one. */
function qrCode(text: string, label: string): Html {
  const { data, size } = encode(text, { ecc: "M", border: 4 });
  const path = data.flatMap((row, y) => row.map((isDark, x) => (isDark ? `M${x} ${y}h1v1h-1z` : ""))).join("");
  return html`<svg role="img" aria-label="${label}" viewBox="0 0 ${size} ${size}" width="228" height="228" shape-rendering="crispEdges"><rect width="${size}" height="${size}" fill="#fff"/><path d="${path}" fill="#000"/></svg>`;
}

export function totpPage(c: PortalContext, secret: string, pending: string, refusal?: string): Answer {
  const { language } = c.var;
  const t = ACCOUNT_TEXTS[language];
  const body = html`${notice(refusal)}<section class="card"><p>${t.scan}</p>
    ${qrCode(totpUri(secret, userOf(c).spec.email), t.qr)}<p><code>${secret.replace(/(.{4})(?=.)/g, "$1 ")}</code></p>
    <form method="post" action="/account/totp">${hidden({ pending })}${codeField(language)}<button>${t.turnOn}</button></form></section>`;
  return render(c, { title: t.totp, body }, refusal ? 400 : 200);
}
