import { Misconfigured } from "../../../../platform/net/remote.ts";
import type { ProviderContext } from "../provider.ts";

/** Without a final slash. */
export function urlOption(options: ProviderContext["options"], key: string, fallback: string): string {
  const url = options[key] || fallback;
  if (/^https?:\/\//.test(url) && URL.canParse(url)) return url.replace(/\/+$/, "");
  throw new Misconfigured(`spec.options.${key}: must be an http or https URL`);
}
