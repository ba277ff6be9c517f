import type { Raise } from "../api/alerting.ts";
import { PROXY_HOSTS } from "../api/proxy-host.ts";
import { controlEndpoint } from "../dataplane/fleet/control-endpoint.ts";
import { Checker } from "../features/uptime/checker.ts";
import { gapsIn, recordGap } from "../features/uptime/gaps.ts";
import { reportMonitorMetrics } from "../features/uptime/metrics.ts";
import { hostKeyOf } from "../features/uptime/monitor-target.ts";
import type { Runner, RunnerOptions } from "../features/uptime/runner.ts";
import { startUptimeMonitors } from "../features/uptime/uptime-monitor-controller.ts";
import type { Leader } from "../platform/kube/controller.ts";
import { systemResolverSettings } from "../platform/net/resolver.ts";
import { viewOf } from "../platform/store/view.ts";
import { hostServing, upstreamAt, upstreamNameAt } from "../sources/proxy-host/behind.ts";
import { serviceBehind } from "../sources/proxy-host/entry-points.ts";
import type { Install } from "./install.ts";

export function wireUptime(install: Install): (leader: Leader, raise: Raise) => Runner {
  const { config, cache, dialer, caSecret, routing, own } = install;
  const { store } = cache;
  const view = viewOf(store, Date.now);
  const gapsSecret = own("uptime");
  void cache.secrets.claim([gapsSecret]);

  const upstreamOf: RunnerOptions["upstreamOf"] = (monitor, url) => {
    const key = hostKeyOf(monitor);
    const host = key ? store.get(PROXY_HOSTS, key) : hostServing(url.hostname, view);
    // A monitor's diagnosis must not reveal the upstream of a host in another namespace.
    return host && host.metadata.namespace === monitor.metadata.namespace
      ? upstreamAt(host, url.pathname, view, routing)
      : undefined;
  };

  const checker = new Checker(
    {
      resolver: systemResolverSettings(process.env),
      deny: config.outbound.deny,
      trustedRoots: config.trustedRoots,
      proxy: install.proxySettings,
    },
    {
      detour: config.monitors.viaProxyService ? (endpoint) => serviceBehind(endpoint, view, routing) : () => undefined,
      control: () => controlEndpoint(store, own("control")),
    },
  );

  return (leader, raise) => {
    recordGap(leader, gapsSecret);
    const runner = startUptimeMonitors(leader, {
      checker,
      dialer,
      raise,
      caSecret,
      releaseNamespace: install.namespace,
      upstreamOf,
      upstreamName: upstreamNameAt,
    });
    reportMonitorMetrics(leader, {
      heartbeats: (key) => runner.runs.get(key)?.heartbeats,
      gaps: () => gapsIn(store, gapsSecret),
    });
    return runner;
  };
}
