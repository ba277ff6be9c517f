import { once } from "node:events";
import { type AddressInfo, connect, createServer } from "node:net";
import { connect as connectTls, createServer as createTlsServer } from "node:tls";
import { expect, onTestFinished, test } from "vitest";
import { currentAuthority, issueLeaf } from "../pki/authority.ts";
import { Store } from "../store/store.ts";
import { viewOf } from "../store/view.ts";
import { Trust } from "./trust.ts";

const HANDSHAKE = 22;

function recordTypes(bytes: Buffer): number[] {
  return bytes.length < 5 ? [] : [bytes[0], ...recordTypes(bytes.subarray(5 + bytes.readUInt16BE(3)))];
}

// Caddy takes ML-KEM if a client supports it, and asks for a second hello if the first had no key for it.
test.each(["X25519MLKEM768", "X25519"])("a server that wants %s needs only one hello", async (ecdhCurve) => {
  const authority = await currentAuthority("Test CA", undefined, viewOf(new Store(), Date.now));
  const { certificate: cert, key } = await issueLeaf(authority, { names: ["a.test"], keyType: "ECDSA256" });
  const server = createTlsServer({ cert, key, ecdhCurve }, (socket) => socket.end());
  const sent: Buffer[] = [];
  const tap = createServer((client) => {
    client.on("data", (chunk) => sent.push(chunk));
    client.pipe(connect((server.address() as AddressInfo).port, "127.0.0.1")).pipe(client);
  });
  for (const each of [server, tap]) {
    onTestFinished(() => void each.close());
    await once(each.listen(0, "127.0.0.1"), "listening");
  }
  const { port } = tap.address() as AddressInfo;
  for (const method of ["only", "publicAnd"] as const) {
    const secureContext = new Trust()[method]([authority.certificate]);
    await once(connectTls({ host: "127.0.0.1", port, servername: "a.test", secureContext }).resume(), "close");
    expect(recordTypes(Buffer.concat(sent.splice(0))).filter((type) => type === HANDSHAKE)).toHaveLength(1);
  }
});
