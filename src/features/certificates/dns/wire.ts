// What dns-packet lacks for signed updates: the class NONE, and where in a message a record starts.
import { randomBytes } from "node:crypto";

export const TYPE = { SOA: 6, TXT: 16, TSIG: 250 } as const;
export const CLASS = { IN: 1, NONE: 254, ANY: 255 } as const;

const UPDATE_FLAGS = 5 << 11;
const HEADER_BYTES = 12;

export function uint(value: number, bytes = 2): Buffer {
  const buffer = Buffer.alloc(bytes);
  buffer.writeUIntBE(value, 0, bytes);
  return buffer;
}

export function wireString(text: string): Buffer {
  return Buffer.concat([uint(Buffer.byteLength(text), 1), Buffer.from(text)]);
}

/** In canonical form: lower case, and not compressed. */
export function wireName(name: string): Buffer {
  return Buffer.concat([...name.toLowerCase().split(".").filter(Boolean), ""].map(wireString));
}

export function wireRecord(name: string, type: number, recordClass: number, ttl: number, data: Buffer): Buffer {
  return Buffer.concat([wireName(name), uint(type), uint(recordClass), uint(ttl, 4), uint(data.length), data]);
}

export function wireQuery(name: string, type: number): Buffer {
  return message(0, name, type, []);
}

export function wireUpdate(zone: string, change: Buffer): Buffer {
  return message(UPDATE_FLAGS, zone, TYPE.SOA, [change]);
}

function message(flags: number, name: string, type: number, changes: Buffer[]): Buffer {
  const header = [flags, 1, 0, changes.length, 0].map((field) => uint(field));
  return Buffer.concat([randomBytes(2), ...header, wireName(name), uint(type), uint(CLASS.IN), ...changes]);
}

/** Throws a RangeError if the message is cut short. */
export function lastRecord(bytes: Buffer): { start: number; type: number; data: Buffer } | undefined {
  let offset = HEADER_BYTES;
  for (let left = bytes.readUInt16BE(4); left > 0; left--) offset = afterName(bytes, offset) + 4;
  for (let left = bytes.readUInt16BE(6) + bytes.readUInt16BE(8) + bytes.readUInt16BE(10); left > 0; left--) {
    const fields = afterName(bytes, offset);
    const end = fields + 10 + bytes.readUInt16BE(fields + 8);
    if (left === 1) return { start: offset, type: bytes.readUInt16BE(fields), data: bytes.subarray(fields + 10, end) };
    offset = end;
  }
  return undefined;
}

function afterName(bytes: Buffer, start: number): number {
  for (let offset = start; ; offset += 1 + bytes.readUInt8(offset)) {
    if (bytes.readUInt8(offset) === 0) return offset + 1;
    if (bytes.readUInt8(offset) >= 0xc0) return offset + 2;
  }
}
