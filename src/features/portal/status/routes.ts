import { Hono } from "hono";
import { UPTIME_MONITORS } from "../../../api/uptime-monitor.ts";
import { HISTORY_MS, uptimeIn } from "../../uptime/history.ts";
import { STATES } from "../model/monitors.ts";
import type { Env, Portal } from "../pages/context.ts";
import type { Language } from "../pages/language.ts";
import { type Html, problem, render } from "../pages/layout.ts";
import { badge } from "./badge.ts";
import { statusBody } from "./page.ts";
import { PUBLIC_MONITORS, percentText, publicName, publicOf, stateOf } from "./public-monitors.ts";
import { STATUS_TEXTS } from "./texts.ts";

const PER_PAGE = 30;
const FRESH_MS = 2_000;

interface Snapshot {
  at: number;
  bodyOf: (page: number, language: Language) => Html;
}

/** The status page needs no sign-in, so a snapshot renders each page once per language, however many requests come. */
function snapshotOf(portal: Portal): Snapshot {
  const all = portal.store
    .find(PUBLIC_MONITORS, "yes")
    .map((monitor) => ({ monitor, rank: STATES.indexOf(stateOf(monitor)), name: publicName(monitor) }))
    .sort((a, b) => a.rank - b.rank || (a.name < b.name ? -1 : Number(a.name > b.name)))
    .map(({ monitor }) => monitor);
  const [overall, pages] = [all[0] && stateOf(all[0]), Math.max(1, Math.ceil(all.length / PER_PAGE))];
  const [gaps, now] = [portal.gaps(), Date.now()];
  const made = new Map<string, Html>();

  function make(page: number, language: Language): Html {
    const monitors = all.slice((page - 1) * PER_PAGE, page * PER_PAGE).map((monitor) => publicOf(monitor, gaps, now));
    const body = statusBody({ overall, monitors, page, pages }, language);
    made.set(`${page} ${language}`, body);
    return body;
  }

  return {
    at: performance.now(),
    bodyOf(asked, language): Html {
      const page = Math.min(pages, Math.max(1, Math.trunc(asked) || 1));
      return made.get(`${page} ${language}`) ?? make(page, language);
    },
  };
}

export function statusRoutes(portal: Portal): Hono<Env> {
  let snapshot: Snapshot | undefined;
  return new Hono<Env>()
    .get("/status", (c) => {
      if (!snapshot || performance.now() - snapshot.at > FRESH_MS) snapshot = snapshotOf(portal);
      const { language } = c.var;
      const body = snapshot.bodyOf(Number(c.req.query("page")), language);
      return render(c, { title: STATUS_TEXTS[language].title, body });
    })
    .get("/status/:namespace/:name/badge.svg", async (c) => {
      const monitor = portal.store.get(UPTIME_MONITORS, `${c.req.param("namespace")}/${c.req.param("name")}`);
      if (!monitor?.spec.public) return problem(c, 404, "notFound");
      const { language } = c.var;
      const [t, state, now] = [STATUS_TEXTS[language], stateOf(monitor), Date.now()];
      let value = t.states[state];
      if (c.req.query("show") === "uptime") {
        const share = uptimeIn([now - HISTORY_MS, now], monitor.status?.history ?? [], portal.gaps());
        value = share === undefined ? t.noData : percentText(share, language);
      }
      const headers = { "content-type": "image/svg+xml", "cache-control": "max-age=30", vary: "accept-language" };
      return c.body(String(await badge(publicName(monitor), value, state)), 200, headers);
    });
}
