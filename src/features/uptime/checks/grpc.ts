import { connect, type IncomingHttpHeaders } from "node:http2";
import { unlessAborted } from "../../../platform/net/dialer.ts";
import { ownHeaders } from "./http.ts";
import { Failure, type Visit } from "./visit.ts";

const SERVING_STATUS = ["UNKNOWN", "SERVING", "NOT_SERVING", "SERVICE_UNKNOWN"];
const CALL_ERRORS: Record<number, string> = { 5: "it does not know the service", 12: "it has no health service" };
const REPLY_LIMIT = 4_096;

/** A HealthCheckRequest in its gRPC frame: field 1 is the service's name, after its length as a varint. */
function healthRequest(service: string): Buffer {
  const name = Buffer.from(service);
  const length = name.length < 128 ? [name.length] : [(name.length & 0x7f) | 0x80, name.length >> 7];
  const message = Buffer.from([0x0a, ...length, ...name]);
  const frame = Buffer.alloc(5);
  frame.writeUInt32BE(message.length, 1);
  return Buffer.concat([frame, message]);
}

/** Calls grpc.health.v1.Health/Check. The URL's path names the service; without one it is the whole server. */
export async function checkGrpc(visit: Visit): Promise<void> {
  const url = new URL(visit.target.url);
  const socket = await visit.connect(url, ["h2"]);
  const session = connect(`${url.protocol === "grpcs:" ? "https" : "http"}://${url.host}`, {
    createConnection: () => socket,
  });
  const { host, ...own } = ownHeaders(visit);
  const headers: IncomingHttpHeaders = {};
  let reply = Buffer.alloc(0);
  const call = new Promise((resolve, reject) => {
    session.on("error", reject);
    session
      .request({
        ...own,
        ":authority": host ?? url.host,
        ":method": "POST",
        ":path": "/grpc.health.v1.Health/Check",
        "content-type": "application/grpc",
        te: "trailers",
      })
      .on("response", (head) => Object.assign(headers, head))
      .on("trailers", (trailers) => Object.assign(headers, trailers))
      .on("data", (chunk: Buffer) => {
        reply = Buffer.concat([reply, chunk]).subarray(0, REPLY_LIMIT);
      })
      .on("error", reject)
      .on("close", resolve)
      .end(healthRequest(url.pathname.slice(1)));
  });
  await unlessAborted(call, visit.signal).finally(() => session.destroy());

  const code = String(headers["grpc-status"] ?? "");
  if (!code) throw new Failure("NotServing", `The answer is not gRPC (HTTP status ${headers[":status"] ?? "none"})`);
  if (code !== "0")
    throw new Failure(
      "NotServing",
      `The health call failed: ${CALL_ERRORS[Number(code)] ?? `gRPC status ${Number(code)}`}`,
    );
  // The status is field 1 of the reply, and is left out when it is 0.
  const status = SERVING_STATUS[reply[5] === 0x08 ? (reply[6] ?? 0) : 0] ?? "UNKNOWN";
  if (status !== "SERVING") throw new Failure("NotServing", `The server says ${status}`);
}
