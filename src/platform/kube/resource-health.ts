import { KINDS } from "../../api/kinds.ts";
import { keyOf } from "../../api/object.ts";
import { gauge, type Sample } from "../../runtime/gauge.ts";
import type { Leader } from "./controller.ts";
import { unreadable } from "./decoder.ts";

/** Counts the resources of every kind by condition. */
export function reportResourceHealth({ cache: { store }, metrics, term }: Leader): void {
  gauge(metrics, {
    name: "charon_resources",
    help: "Resources by kind and condition.",
    signal: term.signal,
    read: () =>
      KINDS.flatMap((kind) => {
        const leftOut = store.all(unreadable(kind)).filter(({ metadata }) => !store.get(kind, keyOf(metadata)));
        const resources = [...store.all(kind), ...leftOut];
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
