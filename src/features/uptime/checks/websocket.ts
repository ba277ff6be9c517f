import { hash, randomBytes } from "node:crypto";
import { exchange, ownHeaders } from "./http.ts";
import { Failure, type Visit } from "./visit.ts";

/** RFC 6455, section 1.3. */
const ACCEPT_GUID = "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";
/** A masked close frame with no payload, so that the server logs a clean end. */
const CLOSE = Buffer.from([0x88, 0x80, 0, 0, 0, 0]);

export async function checkWebSocket(visit: Visit): Promise<void> {
  const url = new URL(visit.target.url);
  const key = randomBytes(16).toString("base64");
  const upgrade = {
    connection: "Upgrade",
    upgrade: "websocket",
    "sec-websocket-version": "13",
    "sec-websocket-key": key,
  };
  const socket = await visit.connect(url);
  const step = { url, method: "GET", body: "", headers: { ...ownHeaders(visit), ...upgrade } };
  const { statusCode, headers } = await exchange(socket, step, visit.signal);
  visit.status = statusCode;
  if (statusCode !== 101) throw new Failure("UpgradeRefused", `The status is ${statusCode}, not 101`);
  if (headers["sec-websocket-accept"] !== hash("sha1", key + ACCEPT_GUID, "base64")) {
    throw new Failure("UpgradeRefused", "The server switched protocols, but not to WebSocket");
  }
  socket.write(CLOSE);
}
