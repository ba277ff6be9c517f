import { Hono } from "hono";
import { explainIssues } from "../../../api/rules.ts";
import { allow } from "../pages/access.ts";
import { DASHBOARD_ROLES, type Env, type Portal, type PortalContext, userOf } from "../pages/context.ts";
import { problem } from "../pages/layout.ts";
import { API_ROOT, BadQuery, type Endpoint } from "./endpoint.ts";
import { HOST_ENDPOINTS } from "./hosts.ts";
import { MONITOR_ENDPOINTS } from "./monitors.ts";
import { openApiDocument } from "./openapi.ts";
import { RECORD_ENDPOINTS } from "./records.ts";
import { aggregatedEndpoint } from "./upstream-hosts.ts";

async function respond(c: PortalContext, portal: Portal, endpoint: Endpoint): Promise<Response> {
  const { data: query, error } = endpoint.query.safeParse(c.req.query());
  if (error) return c.json({ error: explainIssues(error, "query") }, 400);
  try {
    const key = `${c.req.param("namespace")}/${c.req.param("name")}`;
    const body = await endpoint.answer({ portal, user: userOf(c), query, key });
    return body ? c.json(body, endpoint.status ?? 200) : problem(c, 404, "notFound");
  } catch (failure) {
    if (failure instanceof BadQuery) return c.json({ error: failure.message }, 400);
    throw failure;
  }
}

export function apiRoutes(portal: Portal): Hono<Env> {
  const endpoints = [...HOST_ENDPOINTS, ...MONITOR_ENDPOINTS, aggregatedEndpoint(portal), ...RECORD_ENDPOINTS];
  const document = JSON.stringify(openApiDocument(portal.url, endpoints));
  const app = new Hono<Env>().get(`${API_ROOT}/openapi.json`, (c) =>
    c.body(document, 200, { "content-type": "application/json" }),
  );
  for (const endpoint of endpoints) {
    const { method = "get", path, roles = DASHBOARD_ROLES } = endpoint;
    app.on(method, API_ROOT + path, allow(roles), (c) => respond(c, portal, endpoint));
  }
  return app;
}
