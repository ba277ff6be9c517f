import { bareHost } from "../../../api/address.ts";
import type { MonitorSpec } from "../../../api/uptime-monitor.ts";
import type { Endpoint } from "../../../platform/net/dialer.ts";

/** What a monitor checks, with its references resolved. It is plain data, since it is sent to another thread. */
export interface Target {
  url: string;
  spec: Pick<MonitorSpec, "timeout" | "request" | "expect">;
  /**
   * CA certificates in PEM. With a `caSecret` in the spec only these are trusted; otherwise the public roots are too.
   */
  roots: string[];
  secretHeaders?: Record<string, string>;
  /** The key of the ProxyHost whose gates this monitor may bypass. */
  site?: string;
  /** Whether the monitor is in the release's namespace, and so may read Charon's own metrics. */
  inReleaseNamespace?: boolean;
}

const DEFAULT_PORTS: Record<string, number> = { "http:": 80, "ws:": 80, "grpc:": 80 };

export function endpointOf(url: URL): Endpoint {
  return { host: bareHost(url).toLowerCase(), port: Number(url.port || (DEFAULT_PORTS[url.protocol] ?? 443)) };
}
