import { CONFIG_MAPS } from "../../api/config-map.ts";
import { isFault } from "../../api/status.ts";
import type { HostOptions } from "../../model/virtual-host.ts";
import type { View } from "../../platform/store/view.ts";
import { absenceOf, errorPagesIn } from "../../sources/rules/error-pages.ts";
import type { Step } from "../caddy/gates/gate-kind.ts";

/** Which pages of its own a host has. They never decide whether a request is admitted. */
export function errorPageSteps({ errorPages: key }: HostOptions, view: View): Step[] {
  if (!key) return [];
  const configMap = view.get(CONFIG_MAPS, key);
  const found = configMap ? errorPagesIn(configMap) : absenceOf(key, view);
  const detail = isFault(found)
    ? `the built-in pages are shown, because of ${found.message}`
    : `ConfigMap ${key} has pages for ${Object.keys(found.pages).join(", ")}`;
  return [{ gate: "ErrorPages", outcome: "Pass", detail }];
}
