import ipaddr from "ipaddr.js";

type Range = [ipaddr.IPv4 | ipaddr.IPv6, number];

export interface ClientRule {
  allow: boolean;
  /** A CIDR. */
  prefix: string;
}

function contains([outer, outerBits]: Range, [inner, innerBits]: Range): boolean {
  return outer.kind() === inner.kind() && outerBits <= innerBits && inner.match(outer, outerBits);
}

/**
 * Subtracts `holes` from a range. Two CIDRs are either nested or disjoint, so the range is halved until each part is
 * inside a hole or clear of all.
 */
function without(range: Range, holes: Range[]): Range[] {
  if (holes.some((hole) => contains(hole, range))) return [];
  const inside = holes.filter((hole) => contains(range, hole));
  if (inside.length === 0) return [range];
  const [base, bits] = range;
  const half = (bit: number): Range => {
    const kept = (position: number): number => 0xff00 >> Math.max(0, Math.min(8, bits - 8 * position));
    const bytes = base
      .toByteArray()
      .map((byte, position) => (byte & kept(position)) | (position === bits >> 3 ? bit << (7 - (bits % 8)) : 0));
    return [ipaddr.fromByteArray(bytes), bits + 1];
  };
  return [...without(half(0), inside), ...without(half(1), inside)];
}

/** The ranges that nginx admits, where the first rule that matches decides and the rest are denied. */
export function admittedRanges(rules: readonly ClientRule[]): string[] {
  const denied: Range[] = [];
  return rules.flatMap(({ allow, prefix }) => {
    const range = ipaddr.parseCIDR(prefix);
    if (!allow) denied.push(range);
    return allow ? without(range, denied).map(([base, bits]) => `${base}/${bits}`) : [];
  });
}
