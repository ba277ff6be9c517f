import { createHmac, timingSafeEqual } from "node:crypto";
import { Misconfigured } from "../../../platform/net/remote.ts";
import { CLASS, lastRecord, TYPE, uint, wireName, wireRecord } from "./wire.ts";

export interface TsigKey {
  name: string;
  /** Such as `hmac-sha256`. */
  algorithm: string;
  secret: Buffer;
}

/** The fields of a TSIG record that its MAC covers: `timers` is the time and the fudge, `outcome` the error and all after it. */
interface Signed {
  timers: Buffer;
  outcome: Buffer;
}

const FUDGE_SECONDS = 300;
const ADDITIONAL_COUNT = 10;
const CLOCKS_DIFFER = "the clocks of the server and the operator are too far apart (BADTIME)";
const REFUSALS: Record<number, string> = {
  16: "the server refused the signature (BADSIG); check tsigSecret",
  17: "the server does not know the key (BADKEY); check tsigKeyName and tsigAlgorithm",
};

/** Adds a TSIG record (RFC 8945). The MAC is needed to check the answer. */
export function sign(message: Buffer, key: TsigKey, now: number): { request: Buffer; mac: Buffer } {
  const timers = Buffer.concat([uint(Math.floor(now / 1_000), 6), uint(FUDGE_SECONDS)]);
  const outcome = Buffer.alloc(4);
  const mac = macOf([message], key, { timers, outcome });
  const data = Buffer.concat([wireName(key.algorithm), timers, uint(mac.length), mac, message.subarray(0, 2), outcome]);
  const request = Buffer.concat([message, wireRecord(key.name, TYPE.TSIG, CLASS.ANY, 0, data)]);
  request.writeUInt16BE(message.readUInt16BE(ADDITIONAL_COUNT) + 1, ADDITIONAL_COUNT);
  return { request, mac };
}

/** Whether the answer is signed. Throws if its signature is wrong, or if it says that the request's was. */
export function checkSignature(answer: Buffer, requestMac: Buffer, key: TsigKey, now: number): boolean {
  try {
    return isSigned(answer, requestMac, key, now);
  } catch (error) {
    throw error instanceof RangeError ? new Error("the answer is not a DNS message") : error;
  }
}

function isSigned(answer: Buffer, requestMac: Buffer, key: TsigKey, now: number): boolean {
  const record = lastRecord(answer);
  if (record?.type !== TYPE.TSIG || answer.readUInt16BE(ADDITIONAL_COUNT) === 0) return false;
  const fields = record.data.subarray(record.data.indexOf(0) + 1);
  const macEnd = 10 + fields.readUInt16BE(8);
  const [timers, mac, outcome] = [fields.subarray(0, 8), fields.subarray(10, macEnd), fields.subarray(macEnd + 2)];
  const error = outcome.readUInt16BE(0);
  if (REFUSALS[error]) throw new Misconfigured(REFUSALS[error]);

  const unsigned = Buffer.from(answer.subarray(0, record.start));
  fields.copy(unsigned, 0, macEnd, macEnd + 2);
  unsigned.writeUInt16BE(answer.readUInt16BE(ADDITIONAL_COUNT) - 1, ADDITIONAL_COUNT);
  const expected = macOf([uint(requestMac.length), requestMac, unsigned], key, { timers, outcome });
  if (mac.length !== expected.length || !timingSafeEqual(mac, expected)) {
    throw new Error("the answer's signature is wrong");
  }
  const skew = Math.abs(timers.readUIntBE(0, 6) - now / 1_000);
  if (error === 18 || skew > timers.readUInt16BE(6)) throw new Error(CLOCKS_DIFFER);
  if (error !== 0) throw new Error(`the server answered with TSIG error ${error}`);
  return true;
}

function macOf(parts: Buffer[], { name, algorithm, secret }: TsigKey, { timers, outcome }: Signed): Buffer {
  const variables = [wireName(name), uint(CLASS.ANY), uint(0, 4), wireName(algorithm), timers, outcome];
  return createHmac(algorithm.replace("hmac-", ""), secret)
    .update(Buffer.concat([...parts, ...variables]))
    .digest();
}
