import { Readable } from "node:stream";
import { Client } from "undici";
import { z } from "zod";
import { hostPort } from "../../api/address.ts";
import type { Pem } from "../../platform/pki/authority.ts";

export const CONTROL_PORT = 9443;
export const PROXY_NAME = "proxy.charon.internal";

export interface ControlCredentials extends Pem {
  ca: string;
}

const held = z.object({ hash: z.string(), error: z.string().optional() });
const opened = z.object({
  session: z.string(),
  synced: z.boolean(),
  tables: z.record(z.string(), z.record(z.string(), held)),
});
const applied = z.object({
  errors: z.array(z.object({ table: z.string(), key: z.string(), error: z.string() })).nullish(),
});

export type Held = z.output<typeof held>;

/** Gives one change as JSON, when its turn to be sent has come. */
export type Change = () => string;

const ANSWER_MS = 5_000;
const APPLY_MS = 60_000;

/** Each part waits for a turn of the event loop, so small ones make a busy leader slow to fill a proxy. */
const PART_CHANGES = 2_000;

/** A first sync is megabytes. It goes in parts, which spares two whole copies of it for each new proxy. */
function* partsOf(changes: Change[]): Generator<string> {
  yield '{"complete":true,"changes":[';
  for (let start = 0; start < changes.length; start += PART_CHANGES) {
    const part = changes.slice(start, start + PART_CHANGES).map((change) => change());
    yield (start > 0 ? "," : "") + part.join(",");
  }
  yield "]}";
}

/** One session with one proxy's control listener. Opening a session ends any other, which fences a deposed leader. */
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

  async open(): Promise<z.output<typeof opened>> {
    const state = opened.parse(JSON.parse(await this.#send("POST", "/session", ANSWER_MS)));
    this.#session = state.session;
    return state;
  }

  /** Throws if the proxy has restarted, or another leader has opened a session. */
  async confirm(): Promise<void> {
    await this.#send("GET", "/session", ANSWER_MS);
  }

  /** The proxy applies the changes as one, and is complete afterwards. */
  async apply(changes: Change[]): Promise<NonNullable<z.output<typeof applied>["errors"]>> {
    const parts = partsOf(changes);
    const body = changes.length > PART_CHANGES ? Readable.from(parts, { highWaterMark: 1 }) : [...parts].join("");
    return applied.parse(JSON.parse(await this.#send("POST", "/apply", APPLY_MS, body))).errors ?? [];
  }

  /** What the proxy holds. It needs no session, so looking disturbs no leader. */
  async tables(): Promise<z.output<typeof opened>["tables"]> {
    return opened.pick({ tables: true }).parse(JSON.parse(await this.#send("GET", "/tables", ANSWER_MS))).tables;
  }

  /** The recent requests, as JSON. It needs no session, and waits briefly, since a page waits for it. */
  logs(): Promise<string> {
    return this.#send("GET", "/logs", 1_500);
  }

  onClosed(listener: () => void): void {
    this.#client.on("disconnect", listener);
  }

  close(): void {
    this.#client.destroy().catch(() => undefined);
  }

  async #send(method: string, path: string, timeout: number, body?: string | Readable): Promise<string> {
    const headers = { "content-type": "application/json", "charon-session": this.#session };
    const response = await this.#client.request({
      method,
      path,
      headers,
      body,
      headersTimeout: timeout,
      bodyTimeout: timeout,
    });
    const text = await response.body.text();
    if (response.statusCode >= 300)
      throw new Error(`${method} ${path}: ${response.statusCode} ${text.slice(0, 200).trim()}`);
    return text;
  }
}
