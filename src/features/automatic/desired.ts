import type { CertificateInput } from "../../api/certificate.ts";
import { isWildcard } from "../../api/domain.ts";
import { keyOf, referenceKey } from "../../api/object.ts";
import { UPTIME_MONITORS, type UptimeMonitor, type UptimeMonitorInput } from "../../api/uptime-monitor.ts";
import type { Index } from "../../platform/store/store.ts";
import type { View } from "../../platform/store/view.ts";
import { isAutomatic } from "../../sources/certificate/automatic.ts";
import type { PlannedHost } from "../../sources/hosts/resolve.ts";

/** Each spec has just the fields that the operator decides; undefined ones are removed. Others are left to people. */

export function desiredCertificate({ host, resolution }: PlannedHost): CertificateInput | undefined {
  const domains = resolution.coverage.automatic;
  const { issuer, dnsProvider } = host.spec.tls;
  return domains.length > 0
    ? { domains, issuer: issuer || undefined, dnsProvider: dnsProvider || undefined }
    : undefined;
}

const MONITORS_BY_HOST: Index<UptimeMonitor> = {
  name: "monitor-host",
  of: UPTIME_MONITORS,
  values: (monitor) =>
    monitor.spec.proxyHost && !isAutomatic(monitor) ? [referenceKey(monitor.metadata, monitor.spec.proxyHost)] : [],
};

export function desiredMonitor(
  { host, resolution: { site } }: PlannedHost,
  view: View,
): UptimeMonitorInput | undefined {
  if (!host.spec.monitor || !site || site.domains.every(isWildcard)) return undefined;
  if (view.find(MONITORS_BY_HOST, keyOf(host.metadata)).length > 0) return undefined;
  // The last rule has the shortest prefix, which is the root unless only locations are served.
  const rule = site.rules.findLast(({ match }) => match.path.type !== "Regex" && !match.when);
  // If every rule has an expression or conditions, only the user can say which request to check.
  if (!rule && site.rules.length > 0) return undefined;
  const prefix = rule?.match.path.value;
  return {
    proxyHost: host.metadata.name,
    path: prefix ? encodeURI(prefix) : undefined,
    // A redirect is all that such a host has to give; whether its target is up is another site's business.
    request: { followRedirects: rule?.action.type !== "Redirect" },
  };
}
