import { type IncomingMessage, request as plain } from "node:http";
import { type RequestOptions, request as secure } from "node:https";
import type { TLSSocket } from "node:tls";
import { describeError } from "../src/runtime/errors.ts";

export interface Answer {
  status: number;
  headers: IncomingMessage["headers"];
  body: string;
  /** Of the server's certificate. */
  serial?: string;
}

export interface Ask extends RequestOptions {
  protocol: "http:" | "https:";
  body?: string;
}

/** Longer than any freeze, so a request to a frozen process is answered in the end. */
const PATIENCE_MS = 30_000;

/** One request on a fresh connection. If there is no answer, the status is 0 and the body says why. */
export function ask({ body, ...options }: Ask): Promise<Answer> {
  return new Promise<Answer>((resolve, reject) => {
    const send = options.protocol === "https:" ? secure : plain;
    const request = send({ agent: false, signal: AbortSignal.timeout(PATIENCE_MS), ...options }, (response) => {
      const { statusCode: status = 0, headers, socket } = response;
      const serial = (socket as Partial<TLSSocket>).getPeerCertificate?.().serialNumber;
      response.toArray().then((chunks) => resolve({ status, headers, serial, body: chunks.join("") }), reject);
    });
    request.on("error", reject).end(body);
  }).catch((error: unknown) => ({ status: 0, headers: {}, body: describeError(error) }));
}
