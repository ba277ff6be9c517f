export const SECOND = 1_000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const UNIT_MS: Record<string, number> = { ms: 1, s: SECOND, m: MINUTE, h: HOUR, d: DAY };

/** Milliseconds in a duration that has passed its schema; 0 for "". */
export function durationMs(duration: string): number {
  return [...duration.matchAll(/(\d+)(ms|s|m|h|d)/g)].reduce(
    (sum, [, count, unit = ""]) => sum + Number(count) * (UNIT_MS[unit] ?? 0),
    0,
  );
}

const GO_DURATION = /^-?(0|(\d+(\.\d+)?(h|ms|m|s|[nuµ]s))+)$/;

/** Milliseconds in a Go duration such as `3h59m58.5s` or `-12ms`. Units below a millisecond are ignored. */
export function goDurationMs(text: string): number | undefined {
  if (!GO_DURATION.test(text)) return undefined;
  const parts = [...text.matchAll(/([\d.]+)([^\d.]+)/g)];
  const ms = parts.reduce((sum, [, count, unit = ""]) => sum + Number(count) * (UNIT_MS[unit] ?? 0), 0);
  return ms <= Number.MAX_SAFE_INTEGER ? Math.round(text.startsWith("-") ? -ms : ms) : undefined;
}

/** Bytes in a Kubernetes quantity such as 100Mi or 1.5G; 0 for "". */
export function quantityBytes(quantity: string | number): number {
  const [, count = "0", prefix = "", binary] = /^([\d.]+)([kKMGT]?)(i?)$/.exec(String(quantity)) ?? [];
  const power = prefix ? "KMGT".indexOf(prefix.toUpperCase()) + 1 : 0;
  return Math.ceil(Number(count) * (binary ? 1024 : 1000) ** power);
}

/** RFC 3339 in whole seconds, as Kubernetes writes times. */
export function isoTime(ms: number): string {
  return new Date(ms).toISOString().replace(/\.\d+Z$/, "Z");
}
