import { bareHost } from "../../../api/address.ts";
import type { MonitorSpec } from "../../../api/uptime-monitor.ts";
import type { Endpoint } from "../../../platform/net/dialer.ts";

/** A monitor with every reference followed. It is plain data, since it is sent to another thread. */
export interface Target {
  url: string;
  spec: Pick<MonitorSpec, "timeout" | "request" | "expect">;
  /** PEM. They are trusted alone if the spec names a `caSecret`, and otherwise beside the public roots. */
  roots: string[];
  secretHeaders?: Record<string, string>;
  /** The key of the ProxyHost whose gates this monitor may look behind. */
  site?: string;
  /** Whether the monitor is in the release's namespace, and so may read Charon's own metrics. */
  inReleaseNamespace?: boolean;
}

const DEFAULT_PORTS: Record<string, number> = { "http:": 80, "ws:": 80, "grpc:": 80 };

export function endpointOf(url: URL): Endpoint {
  return { host: bareHost(url).toLowerCase(), port: Number(url.port || (DEFAULT_PORTS[url.protocol] ?? 443)) };
}
