import { keyOf } from "../api/object.ts";
import { PROXY_HOSTS, type ProxyHost } from "../api/proxy-host.ts";
import { findCondition } from "../api/status.ts";
import type { View } from "../store/view.ts";
import { resolveHost } from "./resolve.ts";
import type { RoutingSettings } from "./site.ts";

/** The hosts whose status does not show that the proxies have the latest break-glass, or its end, each with why. */
export function unconfirmedHosts(view: View, settings: RoutingSettings): string[] {
  return view.all(PROXY_HOSTS).flatMap((host) => {
    const { site } = resolveHost(host, { view, settings, holders: new Map() });
    const doubt = site && doubtAbout(host, site.suspendedUntil, view);
    return doubt ? `${keyOf(host.metadata)}: ${doubt}` : [];
  });
}

function doubtAbout({ status }: ProxyHost, wanted: string | undefined, view: View): string | undefined {
  const protection = findCondition(status, "Protected");
  const stated = protection?.reason === "BreakGlass" ? protection.message.split(" ").at(-1) : undefined;
  // The proxies end one that runs out by themselves, whatever the status still says.
  const held = stated && !view.reached(Date.parse(stated)) ? stated : undefined;
  if (held !== wanted) return "the operator has not taken it up; see that one of its pods is running";
  const programmed = findCondition(status, "Programmed");
  // A host that is refused only for a list's sake, as with a missing country database, has the break-glass all the same.
  const isHeld = programmed?.status === "True" || /country database/i.test(programmed?.message ?? "");
  const isAwaited = wanted ? !isHeld : protection && programmed?.reason === "Programming";
  return isAwaited ? programmed?.message : undefined;
}
