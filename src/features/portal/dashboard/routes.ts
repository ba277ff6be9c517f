import { type Handler, Hono } from "hono";
import { requestCheck } from "../model/monitors.ts";
import { allow } from "../pages/access.ts";
import { DASHBOARD_ROLES, type Env, EVERY_ROLE, type Portal, type PortalContext, userOf } from "../pages/context.ts";
import { type Page, problem, render } from "../pages/layout.ts";
import { certificatesPage } from "./certificates.ts";
import { hostPage, hostsPage } from "./hosts.ts";
import { auditPage, logsPage } from "./logs.ts";
import { monitorPage, monitorsPage } from "./monitors.ts";
import { overviewPage } from "./overview.ts";
import { testerPage } from "./tester.ts";

/** Makes a page. Returns undefined if the object with that key does not exist, or the user may not see it. */
type MakePage = (c: PortalContext, portal: Portal, key: string) => Page | Promise<Page> | undefined;

function keyIn(c: PortalContext): string {
  return `${c.req.param("namespace")}/${c.req.param("name")}`;
}

export function dashboardRoutes(portal: Portal): Hono<Env> {
  const members = allow(DASHBOARD_ROLES);

  function show(make: MakePage): Handler<Env> {
    return async (c) => {
      const page = await make(c, portal, keyIn(c));
      return page ? render(c, page) : problem(c, 404, "notFound");
    };
  }

  return new Hono<Env>()
    .get("/", allow(EVERY_ROLE), show(overviewPage))
    .get("/hosts", members, show(hostsPage))
    .get("/hosts/:namespace/:name", members, show(hostPage))
    .get("/monitors", members, show(monitorsPage))
    .get("/monitors/:namespace/:name", members, show(monitorPage))
    .post("/monitors/:namespace/:name/check", members, async (c) =>
      (await requestCheck(portal, userOf(c), keyIn(c)))
        ? c.redirect(`/monitors/${keyIn(c)}`, 303)
        : problem(c, 404, "notFound"),
    )
    .get("/certificates", members, show(certificatesPage))
    .get("/tester", members, show(testerPage))
    .get("/logs", members, show(logsPage))
    .get("/audit", allow(["Admin"]), show(auditPage));
}
