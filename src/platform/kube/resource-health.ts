import { KINDS } from "../../api/kinds.ts";
import { readiness, stalled } from "../../api/status.ts";
import { gauge, type Sample } from "../../runtime/gauge.ts";
import { type Leader, startController } from "./controller.ts";
import { unreadable } from "./decoder.ts";

/** What holds for every kind alike: an unreadable object says so, and all are counted by condition. */
export function reportResourceHealth(leader: Leader): void {
  const { cache, statuses, metrics, term } = leader;
  for (const collection of KINDS.map(unreadable)) {
    startController(leader, {
      name: "unreadable",
      follows: collection,
      reconcile(key, view): void {
        const resource = view.get(collection, key);
        if (!resource) return;
        const fault = stalled("InvalidSpec", resource.spec);
        statuses.set(collection, resource, { conditions: readiness([fault], fault) });
      },
    });
  }
  gauge(metrics, {
    name: "charon_resources",
    help: "Resources by kind and condition.",
    signal: term.signal,
    read: () =>
      KINDS.flatMap((kind) => {
        const resources = [...cache.store.all(kind), ...cache.store.all(unreadable(kind))];
        const conditions = resources.flatMap(({ status }) => status?.conditions ?? []);
        return [...Map.groupBy(conditions, ({ type, status }) => `${type} ${status}`)].map(
          ([group, members]): Sample => {
            const [condition = "", status = ""] = group.split(" ");
            return [{ kind: kind.kind, condition, status }, members.length];
          },
        );
      }),
  });
}
