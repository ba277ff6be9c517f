import type { PolicySpec } from "../../api/security-policy.ts";

type HeaderPreset = NonNullable<NonNullable<PolicySpec["headers"]>["preset"]>;
type RatePreset = NonNullable<NonNullable<PolicySpec["rateLimit"]>["preset"]>;

const YEAR_S = 31_536_000;
const denying = (...features: string[]): string => features.map((feature) => `${feature}=()`).join(", ");

const COMMON = {
  "X-Content-Type-Options": "nosniff",
  "Referrer-Policy": "strict-origin-when-cross-origin",
  "Strict-Transport-Security": `max-age=${YEAR_S}`,
};

const STRICT = {
  ...COMMON,
  "Strict-Transport-Security": `max-age=${YEAR_S}; includeSubDomains`,
  "X-Frame-Options": "DENY",
  "Permissions-Policy": denying("camera", "microphone", "geolocation"),
  "Cross-Origin-Opener-Policy": "same-origin",
  "Cross-Origin-Resource-Policy": "same-origin",
  "Content-Security-Policy":
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: https:; font-src 'self' data:; frame-src 'none'; object-src 'none'",
};

export const HEADER_PRESETS: Record<HeaderPreset, Record<string, string>> = {
  Basic: { ...COMMON, "X-Frame-Options": "SAMEORIGIN" },
  ApiFriendly: { ...COMMON, "Cross-Origin-Resource-Policy": "cross-origin" },
  Strict: STRICT,
  Paranoid: {
    ...STRICT,
    "Referrer-Policy": "no-referrer",
    "Strict-Transport-Security": `max-age=${2 * YEAR_S}; includeSubDomains; preload`,
    "Permissions-Policy": denying("camera", "microphone", "geolocation", "payment", "usb"),
    "Cross-Origin-Embedder-Policy": "require-corp",
    "Cache-Control": "no-store",
    "Content-Security-Policy":
      "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; font-src 'self'; connect-src 'self'; base-uri 'self'; form-action 'self'; frame-ancestors 'none'",
  },
};

export const RATE_PRESETS: Record<RatePreset, { perSecond: number; burst: number }> = {
  Website: { perSecond: 20, burst: 100 },
  Login: { perSecond: 5, burst: 10 },
  Api: { perSecond: 30, burst: 60 },
  Static: { perSecond: 100, burst: 500 },
};
