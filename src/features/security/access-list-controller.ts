import { ACCESS_LISTS, type AccessList, ARGO_SYNC_OPTIONS, ARGO_TRACKING_ID } from "../../api/access-list.ts";
import { GROUP } from "../../api/kind.ts";
import { type KubeObject, keyOf } from "../../api/object.ts";
import { type Finding, isFault, readiness, requestOf } from "../../api/status.ts";
import { hasStatus } from "../../platform/kube/client.ts";
import { type Leader, startController } from "../../platform/kube/controller.ts";
import { deliveryOf } from "../../platform/store/delivery.ts";
import { isTerminating } from "../../platform/store/references.ts";
import { usersOf } from "../../sources/proxy-host/access.ts";
import { passwordsOf } from "../../sources/rules/passwords.ts";

const IN_USE = `${GROUP}/in-use`;
/** Before version 3, Argo CD tracks by one of these labels rather than by an annotation. */
const ARGO_TRACKING_LABELS = ["app.kubernetes.io/instance", "argocd.argoproj.io/instance"];

/** Reports on each AccessList, and holds it against deletion while a host or policy uses it. `home` is the operator's namespace. */
export function startAccessLists(leader: Leader, home: string): void {
  startController(leader, {
    name: "access-lists",
    follows: ACCESS_LISTS,
    async reconcile(key, view): Promise<void> {
      const list = view.get(ACCESS_LISTS, key);
      if (!list) return;
      const users = usersOf(list, view);
      // Once the operator has gone with its namespace, nobody would take the finalizer off.
      const isHeld = users.length > 0 && !isTerminating(home, view);
      await hold(leader, list, isHeld);
      const faults = deliveryOf(ACCESS_LISTS, list, view);
      if (!faults) return;
      const passwords = passwordsOf(list, view);
      leader.statuses.set(ACCESS_LISTS, list, {
        usedBy: users.length,
        lastHandledRequest: requestOf(list),
        conditions: readiness([passwords, ...faults].filter(isFault), standing(list, users)),
      });
    },
  });
}

function standing(list: AccessList, users: KubeObject[]): Finding {
  if (!list.metadata.deletionTimestamp || users.length === 0) {
    return { reason: "Enforced", message: "Every ready proxy has the list" };
  }
  const some = users
    .map((user) => keyOf(user.metadata))
    .sort()
    .slice(0, 5);
  return {
    reason: "InUse",
    message: `Still enforced, and deleted once no host or policy uses it; among them: ${some.join(", ")}`,
  };
}

/**
 * Argo CD prunes a list in the list's own sync wave, and waits until it has gone. If its host lets go only in a later
 * wave, the finalizer would hold the sync for ever. Sync options from Git are left alone: Argo CD would undo a change.
 */
function needsPruneLast({ metadata: { annotations = {}, labels = {} } }: AccessList): boolean {
  const isTracked = ARGO_TRACKING_ID in annotations || ARGO_TRACKING_LABELS.some((label) => label in labels);
  return isTracked && !(ARGO_SYNC_OPTIONS in annotations);
}

async function hold({ client, cache }: Leader, list: AccessList, isHeld: boolean): Promise<void> {
  const { finalizers = [], resourceVersion, deletionTimestamp } = list.metadata;
  const annotations = isHeld && needsPruneLast(list) ? { [ARGO_SYNC_OPTIONS]: "PruneLast=true" } : undefined;
  // The API server takes no new finalizer on an object that is being deleted.
  if ((finalizers.includes(IN_USE) === isHeld && !annotations) || (isHeld && deletionTimestamp)) return;
  const others = finalizers.filter((finalizer) => finalizer !== IN_USE);
  const metadata = { resourceVersion, annotations, finalizers: isHeld ? [...others, IN_USE] : others };
  const write = client.patch(ACCESS_LISTS, list.metadata, { metadata });
  await cache.settle(ACCESS_LISTS, write).catch((error: unknown) => {
    if (!hasStatus(error, 404)) throw error;
  });
}
