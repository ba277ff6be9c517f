import { html } from "hono/html";
import { type AddressTest, testAddress } from "../model/address-test.ts";
import { clientAddress, type Portal, type PortalContext, userOf } from "../pages/context.ts";
import { field, notice } from "../pages/forms.ts";
import type { Html, Page } from "../pages/layout.ts";
import { badge, facts, link, table } from "./parts.ts";
import { type Wording, wordingOf } from "./wording.ts";

const VERDICTS = { Pass: "admitted", Depends: "conditional", Refuse: "refused" } as const;

function outcome(t: Wording, result: AddressTest): Html | undefined {
  if ("invalid" in result) return notice(`${t.invalid} ${result.invalid === "url" ? "URL" : t.address}`);
  const { verdict, status, host, location, client, warning, steps } = result;
  const summary = facts([
    [t.state, badge(t, verdict)],
    [t.status, status],
    [t.host, host && link("hosts", host)],
    [t.path, location],
    [t.address, client.country ? `${client.address} (${client.country})` : client.address],
  ]);
  const gates = table(
    t,
    t.gate,
    [
      { title: t.gate, cell: ({ gate }) => gate },
      { title: t.state, cell: (step) => badge(t, VERDICTS[step.outcome]) },
      { title: t.detail, cell: ({ detail }) => detail },
    ],
    steps,
  );
  return html`${notice(warning)}<div class="card">${summary}</div>${steps.length > 0 && gates}`;
}

export function testerPage(c: PortalContext, portal: Portal): Page {
  const t = wordingOf(c);
  const { url = "", from = clientAddress(c) } = c.req.query();
  const body = html`<p class="muted">${t.testerHint}</p>
    <form class="card row ends">
      ${field({ name: "url", label: "URL", value: url })}${field({ name: "from", label: t.address, value: from })}<button>${t.test}</button>
    </form>
    ${url && outcome(t, testAddress(portal, userOf(c), url, from))}`;
  return { title: t.nav.tester, body };
}
