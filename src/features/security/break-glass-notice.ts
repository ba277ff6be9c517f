import type { Announce } from "../../api/alerting.ts";
import { breakGlassIn } from "../../api/break-glass.ts";
import { SECRETS, secretData, secretText } from "../../api/core.ts";
import { nameOf } from "../../api/object.ts";
import { type Leader, startController } from "../../platform/kube/controller.ts";
import { writeSecret } from "../../platform/kube/own-secret.ts";
import type { Audit } from "../../runtime/audit.ts";
import { describeBreakGlass } from "./break-glass.ts";

/**
 * Announces each break-glass once, with an Event, an audit record and an alert, whether the command or the emergency
 * route started it.
 */
export function startBreakGlassNotices(leader: Leader, secretKey: string, audit: Audit, announce: Announce): void {
  let announcedId: string | undefined;
  const controller = startController(leader, {
    name: "break-glass",
    async reconcile(_, view): Promise<void> {
      const secret = view.get(SECRETS, secretKey);
      const breakGlass = breakGlassIn(secret);
      if (!secret || !breakGlass || secretText(secret, "announced") === breakGlass.id) return;
      const { id, hosts, actor } = breakGlass;
      if (announcedId !== id) {
        const message = describeBreakGlass(breakGlass, Date.now());
        leader.events.record(SECRETS, secret, "Warning", { reason: "BreakGlass", message });
        audit({ action: "break-glass", actor, detail: message });
        const namespaces = [secretKey, ...hosts].map((key) => nameOf(key).namespace ?? "");
        announce(
          { event: "BreakGlass", reason: "BreakGlass", message, group: "" },
          hosts.length > 0 ? namespaces : "all",
        );
        announcedId = id;
      }
      await writeSecret(leader, { ...secret, data: { ...secret.data, ...secretData({ announced: id }) } }, secret);
    },
  });
  controller.wake(secretKey);
}
