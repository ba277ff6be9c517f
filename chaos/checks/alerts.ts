import { spansHandover } from "./handover.ts";

export interface Delivery {
  /** The alert's own, which stays the same if it is sent again. */
  id: string;
  monitor: string;
  event: string;
  reason: string;
  at: number;
}

/** The first delivery of each alert: what a receiver keeps that drops the ids it has seen. */
export function distinct(deliveries: readonly Delivery[]): Delivery[] {
  return [...Map.groupBy(deliveries, ({ id }) => id).values()].flatMap(([first]) => first ?? []);
}

/**
 * Each change between Up and Down in a monitor's history is one alert, in order. The same alert may come again only
 * across a change of leader, since sending it and crossing it off cannot be one act.
 */
export function alertViolations(
  deliveries: readonly Delivery[],
  histories: ReadonlyMap<string, readonly string[]>,
  handovers: readonly number[],
): string[] {
  const repeats = deliveries.flatMap(({ id, monitor, at }, position) => {
    const earlier = deliveries.slice(0, position).findLast((other) => other.id === id);
    return earlier && !spansHandover(handovers, earlier.at, at)
      ? `doubled alert: ${id} of ${monitor}, by one leader`
      : [];
  });
  const alerts = Map.groupBy(distinct(deliveries), ({ monitor }) => monitor);
  const mismatches = [...histories].flatMap(([monitor, states]) => {
    const verdicts = states.filter((state) => state === "Up" || state === "Down");
    // Being Up from the start is no news.
    const changes = verdicts.filter((state, position) => state !== (verdicts[position - 1] ?? "Up"));
    const own = alerts.get(monitor) ?? [];
    // Checks that time out on a busy machine can make a monitor flap. From then on, changes are not told one by one.
    const flapping = own.findIndex(({ reason }) => reason === "Flapping");
    const end = flapping < 0 ? undefined : flapping;
    const due = changes.slice(0, end).map((state) => `Monitor${state}`);
    const got = own.slice(0, end).map(({ event }) => event);
    if (String(due) === String(got)) return [];
    return `${got.length > due.length ? "doubled" : "lost"} alert: ${monitor} went [${due}] but told [${got}]`;
  });
  return [...repeats, ...mismatches];
}
