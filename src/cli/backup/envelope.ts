import { argon2, createCipheriv, createDecipheriv, randomBytes } from "node:crypto";
import { promisify } from "node:util";
import { gunzipSync, gzipSync } from "node:zlib";
import { parseJson } from "../../runtime/json.ts";

const MAGIC = Buffer.from("CHARONBK");
const VERSION = 1;
/** Where each field of the header starts. docs/cli.md describes them. */
const AT = { version: 8, salt: 10, nonce: 26, length: 38, body: 42 } as const;
const TAG_BYTES = 16;

/** The argon2 costs are fixed by the format version, so that a crafted file cannot demand unlimited memory. */
function keyFor(passphrase: string, header: Buffer): Promise<Buffer> {
  const input = { message: passphrase.normalize("NFC"), nonce: header.subarray(AT.salt, AT.nonce) };
  return promisify(argon2)("argon2id", { ...input, memory: 65_536, passes: 3, parallelism: 4, tagLength: 32 });
}

export async function seal(contents: object, passphrase: string): Promise<Buffer> {
  const packed = gzipSync(JSON.stringify(contents));
  const header = randomBytes(AT.body);
  MAGIC.copy(header);
  header.writeUInt16BE(VERSION, AT.version);
  header.writeUInt32BE(packed.length, AT.length);
  const cipher = createCipheriv("aes-256-gcm", await keyFor(passphrase, header), header.subarray(AT.nonce, AT.length));
  cipher.setAAD(header);
  return Buffer.concat([header, cipher.update(packed), cipher.final(), cipher.getAuthTag()]);
}

export async function unseal(file: Buffer, passphrase: string): Promise<unknown> {
  if (!file.subarray(0, MAGIC.length).equals(MAGIC)) throw new Error("the file is not a Charon backup");
  const version = file.length >= AT.salt ? file.readUInt16BE(AT.version) : VERSION;
  if (version > VERSION) throw new Error(`the backup has format version ${version}; restore it with a newer charon`);
  if (file.length < AT.body || file.length < AT.body + file.readUInt32BE(AT.length) + TAG_BYTES)
    throw new Error("the backup is truncated; copy it again");
  const header = file.subarray(0, AT.body);
  const key = await keyFor(passphrase, header);
  const decipher = createDecipheriv("aes-256-gcm", key, header.subarray(AT.nonce, AT.length));
  decipher.setAAD(header).setAuthTag(file.subarray(-TAG_BYTES));
  try {
    const packed = Buffer.concat([decipher.update(file.subarray(AT.body, -TAG_BYTES)), decipher.final()]);
    return parseJson(gunzipSync(packed).toString());
  } catch {
    throw new Error("the passphrase is wrong, or the backup is damaged");
  }
}
