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
  let told: string | undefined;
  const controller = startController(leader, {
    name: "break-glass",
    async reconcile(_, view): Promise<void> {
      const secret = view.get(SECRETS, secretKey);
      const suspension = breakGlassIn(secret);
      if (!secret || !suspension || secretText(secret, "announced") === suspension.id) return;
      const { id, hosts, actor } = suspension;
      if (told !== id) {
        const message = describeBreakGlass(suspension, Date.now());
        leader.events.record(SECRETS, secret, "Warning", { reason: "BreakGlass", message });
        audit({ action: "break-glass", actor, detail: message });
        const namespaces = [secretKey, ...hosts].map((key) => nameOf(key).namespace ?? "");
        announce(
          { event: "BreakGlass", reason: "BreakGlass", message, group: "" },
          hosts.length > 0 ? namespaces : "all",
        );
        told = id;
      }
      await writeSecret(leader, { ...secret, data: { ...secret.data, ...secretData({ announced: id }) } }, secret);
    },
  });
  controller.wake(secretKey);
}
