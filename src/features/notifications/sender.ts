import type { SecureContext } from "node:tls";
import type { AlertEvent } from "../../api/alert.ts";
import type { ChannelType } from "../../api/notification-channel.ts";
import type { Dialer } from "../../platform/net/dialer.ts";
import type { Http } from "../../platform/net/http.ts";
import type { Setting } from "../../platform/net/remote.ts";

/** One alert in a message. */
export interface Item {
  /** The alert's ID, which is the same on every attempt. */
  id: string;
  kind: string;
  namespace?: string;
  name: string;
  /** When the alert was raised, in RFC 3339. */
  at: string;
  reason: string;
  message: string;
}

/** A message's text is plain and untrusted. A sender must keep it from being read as markup, a mention or a header. */
export interface Message {
  /** An ID that is the same on every attempt, for services that drop duplicates. */
  id: string;
  event: AlertEvent | "Test";
  severity: "critical" | "warning" | "resolved" | "info";
  title: string;
  /** The message's body, with at least one line for each item. It can have any length. */
  text: string;
  /** The upstream host that the items share, or "". */
  group: string;
  items: Item[];
}

export interface SenderContext {
  /** The Secret's values, trimmed. The required keys are present, and `url` is an HTTP(S) URL. */
  secret: Readonly<Record<string, string>>;
  /** An HTTP client that `signal` aborts. It does not throw for an error status. */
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
  /** The most items in one message, for a service that needs a request for each. All must fit within one deadline. */
  maxItems?: number;
  /**
   * Makes one attempt. Throws `Misconfigured` if the service refuses the settings, `RateLimited` if it asks for a wait,
   * and any other error for a temporary failure.
   */
  send(message: Message, context: SenderContext): Promise<void>;
}
