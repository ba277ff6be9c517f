import { once } from "node:events";
import { Client } from "undici";
import { WebSocket } from "ws";

/** A proxy's HTTPS listener, and the roots that sign its certificates. */
export interface Door {
  address: string;
  ca: string;
}

export interface Answer {
  /** 0 if the request failed. */
  status: number;
  /** The response header `X-Version`, which edits change. */
  version?: string;
}

/** One kept-alive, verified HTTPS connection. */
export class Visitor {
  readonly #client: Client;
  readonly #servername: string;

  constructor({ address, ca }: Door, servername: string) {
    this.#servername = servername;
    this.#client = new Client(`https://${address}:8443`, { connect: { ca }, allowH2: false });
  }

  async ask(host: string): Promise<Answer> {
    try {
      const request = { method: "GET", path: "/", headers: { host }, servername: this.#servername };
      const { statusCode, headers, body } = await this.#client.request(request);
      await body.dump();
      return { status: statusCode, version: headers["x-version"]?.toString() };
    } catch {
      return { status: 0 };
    }
  }

  close(): Promise<void> {
    return this.#client.destroy();
  }
}

export async function openSocket({ address, ca }: Door, host: string): Promise<WebSocket> {
  const tls = { ca, servername: host };
  const socket = new WebSocket(`wss://${address}:8443/`, { ...tls, headers: { host } });
  await once(socket, "open");
  return socket.on("error", () => undefined);
}

/** Ends the socket, and says whether it still carried a message there and back. */
export async function lastEcho(socket: WebSocket): Promise<boolean> {
  socket.send("still there", () => undefined);
  const echoed = await once(socket, "message", { signal: AbortSignal.timeout(5_000) }).catch(() => undefined);
  socket.terminate();
  return echoed !== undefined;
}
