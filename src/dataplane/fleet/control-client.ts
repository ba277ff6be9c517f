import { Client } from "undici";
import type { AccessEntry } from "../../api/access-entry.ts";
import { hostPort } from "../../api/address.ts";
import type { Pem } from "../../platform/pki/authority.ts";
import * as protocol from "./protocol.ts";

export const CONTROL_PORT = 9443;
export const PROXY_NAME = "proxy.charon.internal";

export interface ControlCredentials extends Pem {
  ca: string;
}

interface Request {
  method: string;
  path: string;
  body?: string;
  timeoutMs?: number;
  /** The statuses of 300 and above that are answers rather than errors. */
  expected?: number[];
}

const ANSWER_MS = 5_000;
const APPLY_MS = 60_000;
const GOODBYE_MS = 1_000;
/** A page of the dashboard waits for the logs. */
const LOGS_MS = 1_500;

/** One connection to one proxy's control listener, and the session that was last opened on it. */
export class ControlClient {
  readonly #client: Client;
  #session = "";

  constructor(address: string, { ca, certificate: cert, key }: ControlCredentials) {
    this.#client = new Client(`https://${hostPort(address, CONTROL_PORT)}`, {
      connect: { ca, cert, key, servername: PROXY_NAME, timeout: 2_000 },
      allowH2: false,
      keepAliveTimeout: 30_000,
    });
  }

  /** Opens a leader's session, which ends any other. */
  async lead(claim: protocol.Claim): Promise<protocol.Opened | protocol.Denial> {
    const body = JSON.stringify(claim);
    return this.#opening(await this.#send({ method: "POST", path: "/session?digests=true", body, expected: [409] }));
  }

  /** Asks to fill an empty proxy. Undefined means that the proxy speaks version 1, which only a leader can fill. */
  async fill(offer: protocol.Offer): Promise<protocol.Opened | protocol.Denial | undefined> {
    const body = JSON.stringify(offer);
    const answer = await this.#send({ method: "POST", path: "/fill", body, expected: [404, 409] });
    return answer.status === 404 ? undefined : this.#opening(answer);
  }

  /** Throws if the proxy has restarted, or another leader has opened a session. */
  async confirm(): Promise<void> {
    await this.#send({ method: "GET", path: "/session" });
  }

  /** The proxy applies the changes as one. After the first batch that is `complete`, it serves. */
  async apply(changes: readonly protocol.Change[], complete: boolean): Promise<protocol.Refusal[]> {
    const body = protocol.encodeBatch(changes, complete);
    const { text } = await this.#send({ method: "POST", path: "/apply", body, timeoutMs: APPLY_MS });
    return protocol.applied.parse(JSON.parse(text)).errors ?? [];
  }

  /** What the proxy holds, in these buckets or in all. It needs no session, so looking disturbs no leader. */
  async tables(buckets?: readonly number[]): Promise<protocol.Inventory["tables"]> {
    const { text } = await this.#send({ method: "GET", path: buckets ? `/tables?buckets=${buckets}` : "/tables" });
    return protocol.inventory.parse(JSON.parse(text)).tables;
  }

  /** The recent requests. It needs no session. */
  async logs(): Promise<AccessEntry[]> {
    const { text } = await this.#send({ method: "GET", path: "/logs", timeoutMs: LOGS_MS });
    return protocol.logs.parse(JSON.parse(text)).entries ?? [];
  }

  onClosed(listener: () => void): void {
    this.#client.on("disconnect", listener);
  }

  close(): void {
    this.#client.destroy().catch(() => undefined);
  }

  /** Gives the session up and closes. If the proxy does not hear of it, the session's hold runs out instead. */
  async leave(): Promise<void> {
    const timer = setTimeout(() => this.close(), GOODBYE_MS).unref();
    if (this.#session) await this.#send({ method: "DELETE", path: "/session" }).catch(() => undefined);
    clearTimeout(timer);
    this.close();
  }

  #opening({ status, text }: { status: number; text: string }): protocol.Opened | protocol.Denial {
    if (status === 409) return protocol.denial.parse(JSON.parse(text));
    const opened = protocol.opened.parse(JSON.parse(text));
    this.#session = opened.session;
    return opened;
  }

  async #send(request: Request): Promise<{ status: number; text: string }> {
    const { method, path, body, timeoutMs = ANSWER_MS, expected = [] } = request;
    const response = await this.#client.request({
      method,
      path,
      headers: { "content-type": "application/json", "charon-session": this.#session },
      body,
      headersTimeout: timeoutMs,
      bodyTimeout: timeoutMs,
    });
    const [status, text] = [response.statusCode, await response.body.text()];
    if (status >= 300 && !expected.includes(status))
      throw new Error(`${method} ${path}: ${status} ${text.slice(0, 200).trim()}`);
    return { status, text };
  }
}
