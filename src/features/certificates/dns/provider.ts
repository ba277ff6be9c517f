import type { DnsProviderTypeName } from "../../../api/dns-provider.ts";
import type { Dialer } from "../../../platform/net/dialer.ts";
import type { Http } from "../../../platform/net/http.ts";
import type { ProxySettings } from "../../../platform/net/proxy-settings.ts";
import type { Setting } from "../../../platform/net/remote.ts";

/** Names are in lower case, in full and without a final dot. */
export interface TxtRecord {
  /** The apex of the zone that holds the name, as DNS tells it. */
  zone: string;
  /** Usually `_acme-challenge.<domain>`, but any name, the apex too, after a CNAME. */
  name: string;
  /** Base64url, so it needs no escaping; it may start with `-`. */
  value: string;
}

/** Calls for one zone never overlap, so reading a record set and writing it back is safe from Charon itself. */
export interface DnsClient {
  /** Succeeds if the credentials work. Changes nothing. */
  verify(): Promise<void>;
  /** Adds this value beside any others of the name. Succeeds if it is there already. */
  add(record: TxtRecord): Promise<void>;
  /** Removes this value and nothing else. Succeeds if it is not there. */
  remove(record: TxtRecord): Promise<void>;
}

export interface ProviderContext {
  /** The Secret's values, trimmed. The required ones are there. */
  credentials: Readonly<Record<string, string>>;
  /** `spec.options`. The required ones are there, and no unknown ones. */
  options: Readonly<Record<string, string>>;
  /** Bound to `signal`. It waits out a short Retry-After by itself, and throws `RateLimited` for any other 429. */
  http: Http;
  dialer: Dialer;
  /** Where the chart mounts the programs that Script may run. */
  scriptsDirectory: string;
  /** The outbound proxy and the PEM of the chart's `trustedRoots`, for programs, which make their own connections. */
  proxySettings?: ProxySettings;
  trustedRoots?: string;
  /** The deadline of the operation. A client is made for each. */
  signal: AbortSignal;
}

export interface ProviderType {
  type: DnsProviderTypeName;
  /** A sentence or two for the docs: which permissions it needs, and what to know. */
  notes: string;
  credentials: Setting[];
  options: Setting[];
  connect(context: ProviderContext): DnsClient;
}

/** The name within its zone: "" for the apex. */
export function relativeName({ name, zone }: TxtRecord): string {
  return name === zone ? "" : name.slice(0, -zone.length - 1);
}
