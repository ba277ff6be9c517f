import type { SecureContext } from "node:tls";
import type { AlertEvent } from "../../api/alert.ts";
import type { ChannelType } from "../../api/notification-channel.ts";
import type { Dialer } from "../../platform/net/dialer.ts";
import type { Http } from "../../platform/net/http.ts";
import type { Setting } from "../../platform/net/remote.ts";

/** One object's part in a message. */
export interface Item {
  /** The same on every try. */
  id: string;
  kind: string;
  namespace?: string;
  name: string;
  /** RFC 3339. */
  at: string;
  reason: string;
  message: string;
}

/** All of its text is plain and may come from anyone: a sender must keep it from being markup, a mention or a header. */
export interface Message {
  /** The same on every try, for services that drop repeats. */
  id: string;
  event: AlertEvent | "Test";
  severity: "critical" | "warning" | "resolved" | "info";
  title: string;
  /** One line or more for each item, of any length. */
  text: string;
  /** The upstream host that the items share, or "". */
  group: string;
  items: Item[];
}

export interface SenderContext {
  /** The Secret's values, trimmed. The required ones are there, and `url` is an HTTP(S) URL. */
  secret: Readonly<Record<string, string>>;
  /** Bound to `signal`. Any status comes back as it is. */
  http: Http;
  dialer: Dialer;
  trust: SecureContext;
  signal: AbortSignal;
}

export interface Sender {
  type: ChannelType;
  /** A sentence or two for the docs. */
  notes: string;
  keys: Setting[];
  /** For a service that takes a request for each item: how many fit well within one deadline. */
  mostItems?: number;
  /** One try. Throws `Misconfigured` if the service refuses, `RateLimited` if it names a wait, else any error. */
  send(message: Message, context: SenderContext): Promise<void>;
}
