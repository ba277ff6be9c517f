import { NAMESPACES, SERVICES } from "../../api/core.ts";
import { gauge } from "../../runtime/gauge.ts";
import { type Leader, startController } from "./controller.ts";
import { operatorServiceOf } from "./releases.ts";
import { RELEASES } from "./territory.ts";

/** Reports each other release that watches the same namespaces: in the log, in an Event and in a metric. */
export function reportOverlaps(leader: Leader, clusterRole: string): void {
  const { cache, events, log, metrics, term } = leader;
  let reported: string[] = [];
  const controller = startController(leader, {
    name: "overlaps",
    reconcile(_, view): void {
      // The territory depends on these, so reading them has this run again when it changes.
      for (const release of view.all(RELEASES).flatMap((role) => role.release ?? [])) {
        view.get(NAMESPACES, release.namespace);
        view.get(SERVICES, operatorServiceOf(release));
      }
      const role = view.get(RELEASES, clusterRole);
      const { overlaps } = cache.territory;
      for (const message of overlaps.filter((overlap) => !reported.includes(overlap))) {
        log.warn({ overlap: message }, "another release watches the same namespaces");
        if (role) events.record(RELEASES, role, "Warning", { reason: "ReleasesOverlap", message });
      }
      reported = overlaps;
    },
  });
  controller.wake(clusterRole);
  gauge(metrics, {
    name: "charon_overlapping_releases",
    help: "Other releases of Charon that watch some of the same namespaces.",
    read: () => [[{}, reported.length]],
    signal: term.signal,
  });
}
