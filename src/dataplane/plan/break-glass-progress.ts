import { keyOf } from "../../api/object.ts";
import { PROXY_HOSTS, type ProxyHost } from "../../api/proxy-host.ts";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import { findCondition } from "../../api/status.ts";
import type { View } from "../../platform/store/view.ts";
import { planHost } from "./host.ts";

/** The hosts whose status does not show that the proxies have the latest break-glass, or its end, each with why. */
export function unconfirmedHosts(view: View, settings: RoutingSettings): string[] {
  return view.all(PROXY_HOSTS).flatMap((host) => {
    // The copies of Ingresses and Services have the same gates, so the caller need not read the sources.
    const site = planHost(keyOf(host.metadata), { view, settings: { ...settings, discovery: undefined } })?.resolution
      .site;
    const doubt = site && doubtAbout(host, site.breakGlassUntil, view);
    return doubt ? `${keyOf(host.metadata)}: ${doubt}` : [];
  });
}

function doubtAbout({ status }: ProxyHost, wanted: string | undefined, view: View): string | undefined {
  const stated = status?.breakGlass;
  // The proxies end a break-glass that runs out by themselves, whatever the status still says.
  const inForce = stated && !view.reached(Date.parse(stated.until)) ? stated.until : undefined;
  if (inForce !== wanted) return "the operator has not taken it up; see that one of its pods is running";
  const programmed = findCondition(status, "Programmed");
  const isAwaited = wanted
    ? !stated?.programmed
    : findCondition(status, "Protected") && programmed?.reason === "Programming";
  return isAwaited ? programmed?.message : undefined;
}
