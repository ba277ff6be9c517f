import { Hono } from "hono";
import { isFault } from "../../api/status.ts";
import { UPTIME_MONITORS } from "../../api/uptime-monitor.ts";
import type { Store } from "../../platform/store/store.ts";
import { secretsEqual } from "../../runtime/secrets-equal.ts";
import type { Outcome } from "./checks/run.ts";
import { pushToken } from "./target.ts";

/** The route at which jobs report to their push monitors. It must run on the leader. */
export function pushRoutes(store: Store, report: (key: string, outcome: Outcome) => Promise<void>): Hono {
  return new Hono().on(["GET", "POST"], "/api/v1/push/:namespace/:name", async (c) => {
    const key = `${c.req.param("namespace")}/${c.req.param("name")}`;
    const monitor = store.get(UPTIME_MONITORS, key);
    const token = monitor?.spec.push && pushToken(monitor, store);
    const given = /^Bearer (.+)$/i.exec(c.req.header("authorization") ?? "")?.[1] ?? c.req.query("token") ?? "";
    // An unknown monitor and a wrong token get the same response, so that nobody learns which monitors exist.
    if (!token || isFault(token) || !secretsEqual(given, token))
      return c.json({ error: "no such push monitor, or a wrong token" }, 401);

    const { status = "up", msg = "", ping = "" } = c.req.query();
    if (status !== "up" && status !== "down") return c.json({ error: "status must be up or down" }, 400);
    const latencyMs = Number.isFinite(Number(ping)) ? Math.max(0, Number(ping)) : 0;
    const failure = { reason: "ReportedDown", message: `The job reported a failure${msg && `: ${msg.slice(0, 200)}`}` };
    await report(key, {
      up: status === "up",
      latencyMs,
      ...(status === "up" ? { reason: "Up", message: "The job reports in" } : failure),
    });
    return c.json({ ok: true });
  });
}
