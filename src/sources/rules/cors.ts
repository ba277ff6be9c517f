import type { CorsSpec } from "../../api/cors.ts";
import { durationMs } from "../../api/units.ts";
import type { CorsSettings } from "../../model/cors.ts";
import { memoize } from "../../runtime/memoize.ts";

const USUAL_METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];

export const corsOf = memoize((spec: CorsSpec): CorsSettings => {
  const { origins, methods = [], headers = [], exposeHeaders = [], credentials = false, maxAge } = spec;
  const allowedMethods = methods.length > 0 ? methods : USUAL_METHODS;
  return {
    origins: origins.includes("*") ? ["*"] : [...new Set(origins.map(asBrowsersSpellIt))],
    methods: methods.includes("*") ? undefined : allowedMethods,
    headers: headers.length === 0 || headers.includes("*") ? undefined : headers,
    exposeHeaders,
    credentials,
    maxAgeSeconds: maxAge === undefined ? undefined : Math.floor(durationMs(maxAge) / 1_000),
  };
});

/** In lower case, without the scheme's usual port, and with an IPv6 address in its shortest form. */
function asBrowsersSpellIt(typed: string): string {
  const origin = typed.toLowerCase();
  // The parser gives no origin for a scheme that it does not know, such as an app's `capacitor:`.
  return (/^https?:/.test(origin) && URL.parse(origin)?.origin) || origin;
}
