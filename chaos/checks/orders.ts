import { spansHandover } from "./handover.ts";

export interface Order {
  domain: string;
  at: number;
  /** The operator writes an order down before it asks about it, so one that is past `untouched` was recorded. */
  fate: "untouched" | "begun" | "invalid" | "issued";
}

/**
 * A domain is issued once, and once more for each deletion of its Secret. A recorded order is taken to its end. One
 * that was never touched is excused only by a change of leader between placing and recording it.
 */
export function orderViolations(
  orders: readonly Order[],
  withdrawn: readonly string[],
  handovers: readonly number[],
): string[] {
  return [...Map.groupBy(orders, ({ domain }) => domain)].flatMap(([domain, own]) => {
    const story = own.map(({ at, fate }) => `${new Date(at).toISOString()} ${fate}`).join(", ");
    const needed = 1 + withdrawn.filter((name) => name === domain).length;
    const isDropped = ({ fate, at }: Order, position: number): boolean =>
      fate === "begun" || (fate === "untouched" && !spansHandover(handovers, at, own[position + 1]?.at ?? at));
    const issued = own.filter(({ fate }) => fate === "issued").length;
    return [
      ...(issued > needed ? [`doubled order: ${domain} needed ${needed}: ${story}`] : []),
      ...(issued === 0 || own.some(isDropped) ? [`lost order: ${domain}: ${story}`] : []),
    ];
  });
}
