import packet from "dns-packet";
import { z } from "zod";
import { bareHost } from "../../../../api/address.ts";
import type { Endpoint } from "../../../../platform/net/dialer.ts";
import { Misconfigured } from "../../../../platform/net/remote.ts";
import type { DnsClient, ProviderContext, ProviderType, TxtRecord } from "../provider.ts";
import { checkSignature, sign, type TsigKey } from "../tsig.ts";
import { CLASS, TYPE, uint, wireQuery, wireRecord, wireString, wireUpdate } from "../wire.ts";

const ALGORITHMS = ["hmac-sha1", "hmac-sha224", "hmac-sha256", "hmac-sha384", "hmac-sha512"];
const NAME = /^(?=.{1,254}$)[\w-]{1,63}(\.[\w-]{1,63})*\.?$/;
const TTL = 60;
const REFUSALS: Record<number, string> = {
  5: "REFUSED: its update policy must let the key change TXT records there",
  9: "NOTAUTH: it is not the zone's primary, or does not accept the key",
  10: "NOTZONE: the name is outside the zone",
};

interface Answer {
  bytes: Buffer;
  rcode: number;
  signed: boolean;
}

export const rfc2136: ProviderType = {
  type: "RFC2136",
  notes:
    "Dynamic updates over TCP, signed with TSIG, as BIND takes them. The key must be allowed to update TXT records; Ready shows only that the server knows it.",
  credentials: [
    { key: "tsigKeyName", description: "The name of the key." },
    { key: "tsigSecret", description: "Its secret, in base64 as `tsig-keygen` prints it." },
  ],
  options: [
    { key: "server", description: "The primary name server, as `host` or `host:port`." },
    { key: "tsigAlgorithm", description: `One of ${ALGORITHMS.join(", ")}. Default: hmac-sha256.`, optional: true },
    {
      key: "verifyZone",
      description: "A zone to ask about when checking the key, for a server that signs no answer about other zones.",
      optional: true,
    },
  ],
  connect,
};

function connect(context: ProviderContext): DnsClient {
  const server = serverOf(context.options.server ?? "");
  const key = keyOf(context);

  async function ask(message: Buffer): Promise<Answer> {
    const { request, mac } = sign(message, key, Date.now());
    const bytes = await exchange(request, server, context);
    const signed = checkSignature(bytes, mac, key, Date.now());
    return { bytes, signed, rcode: bytes.readUInt8(3) & 0xf };
  }

  async function update({ zone, name, value }: TxtRecord, recordClass: number, ttl: number): Promise<void> {
    const { rcode, signed } = await ask(
      wireUpdate(zone, wireRecord(name, TYPE.TXT, recordClass, ttl, wireString(value))),
    );
    if (REFUSALS[rcode]) throw new Misconfigured(`the server answered the update of ${zone} with ${REFUSALS[rcode]}`);
    if (rcode !== 0) throw new Error(`the server failed to update ${zone} (response code ${rcode})`);
    if (!signed) throw new Error(`the answer to the update of ${zone} is not signed`);
  }

  /** An added record gives its TTL to the whole set, so it takes the one that the set has. */
  async function ttlOf(name: string): Promise<number> {
    const { bytes, signed } = await ask(wireQuery(name, TYPE.TXT));
    const found = signed ? packet.decode(bytes).answers?.[0] : undefined;
    return (found?.type === "TXT" ? found.ttl : undefined) ?? TTL;
  }

  return {
    async verify(): Promise<void> {
      const zone = context.options.verifyZone ?? "";
      if (zone && !NAME.test(zone)) throw new Misconfigured("spec.options.verifyZone: it is not a DNS name");
      // Even a refusal proves the key, if it is signed.
      if ((await ask(wireQuery(zone, TYPE.SOA))).signed) return;
      throw new Misconfigured(
        "the answer is not signed; set spec.options.verifyZone to a zone that the key may update",
      );
    },
    add: async (record) => update(record, CLASS.IN, await ttlOf(record.name)),
    remove: (record) => update(record, CLASS.NONE, 0),
  };
}

function serverOf(text: string): Endpoint {
  const url = URL.parse(`dns://${z.ipv6().safeParse(text).success ? `[${text}]` : text}`);
  if (!url?.hostname || url.pathname) throw new Misconfigured("spec.options.server: give host or host:port");
  return { host: bareHost(url), port: Number(url.port || 53) };
}

function keyOf({ credentials: { tsigKeyName = "", tsigSecret = "" }, options }: ProviderContext): TsigKey {
  const algorithm = options.tsigAlgorithm?.toLowerCase() || "hmac-sha256";
  if (!ALGORITHMS.includes(algorithm)) {
    throw new Misconfigured(`spec.options.tsigAlgorithm: give one of ${ALGORITHMS.join(", ")}`);
  }
  if (!NAME.test(tsigKeyName)) throw new Misconfigured("tsigKeyName is not a DNS name");
  if (!z.base64().safeParse(tsigSecret).success) throw new Misconfigured("tsigSecret is not base64");
  return { name: tsigKeyName, algorithm, secret: Buffer.from(tsigSecret, "base64") };
}

async function exchange(request: Buffer, server: Endpoint, { dialer, signal }: ProviderContext): Promise<Buffer> {
  const socket = await dialer.tcp(server, signal);
  socket.write(Buffer.concat([uint(request.length), request]));
  let received = Buffer.alloc(0);
  try {
    // Leaving the loop closes the socket.
    for await (const chunk of socket) {
      received = Buffer.concat([received, chunk]);
      const end = received.length < 2 ? Number.POSITIVE_INFINITY : 2 + received.readUInt16BE(0);
      if (received.length >= end) return received.subarray(2, end);
    }
  } catch (error) {
    throw signal.aborted ? new Error("the server did not answer in time") : error;
  }
  throw new Error("the server closed the connection without an answer");
}
