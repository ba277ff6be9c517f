import { createSocket } from "node:dgram";
import { getServers } from "node:dns";
import { once } from "node:events";
import { createServer, isIP, isIPv6 } from "node:net";
import packet, { type Answer, type Question } from "dns-packet";
import { type Endpoint, PORTS } from "../network.ts";
import type { Context } from "./context.ts";
import { SERVICE_ZONE, serviceRecords } from "./service-records.ts";
import type { Services } from "./services.ts";

const [NOERROR, SERVFAIL, NXDOMAIN] = [0, 2, 3];
const RCODE_MASK = 0xf;
const MAX_ALIASES = 8;

interface Resolution {
  rcode: number;
  answers?: Answer[];
  authorities?: Answer[];
}

/** Zones that other name servers hold. */
export type Zones = Map<string, Endpoint>;

type Resolve = (question: Question) => Promise<Resolution>;

export async function ask({ address, port }: Endpoint, question: Question): Promise<Resolution> {
  const socket = createSocket(isIPv6(address) ? "udp6" : "udp4");
  try {
    // The UDP socket is connected, so that a closed port fails at once.
    socket.connect(port, address, () =>
      socket.send(packet.encode({ type: "query", flags: packet.RECURSION_DESIRED, questions: [question] })),
    );
    const [reply] = await once(socket, "message", { signal: AbortSignal.timeout(3_000) });
    const { flags = 0, answers, authorities } = packet.decode(reply as Buffer);
    return { rcode: flags & RCODE_MASK, answers, authorities };
  } catch {
    return { rcode: SERVFAIL };
  } finally {
    socket.close();
  }
}

function holderOf(zones: Zones, name: string): Endpoint | undefined {
  const labels = name.split(".");
  return labels.map((_, index) => zones.get(labels.slice(index).join("."))).find(Boolean);
}

function resolver({ network }: Context, services: Services, zones: Zones, outside: Endpoint | undefined): Resolve {
  async function lookUp(question: Question): Promise<Resolution> {
    const name = question.name.toLowerCase();
    const holder = holderOf(zones, name);
    if (holder) return ask(holder, question);
    if (/\.(test|localhost)$/.test(name)) return ask({ address: network.node, port: PORTS.testDns }, question);
    let records: Answer[] | undefined;
    if (name === "localhost") records = [{ type: "A", name, data: "127.0.0.1" }];
    else if (name.endsWith(SERVICE_ZONE)) records = serviceRecords(services, question.name);
    else if (outside && !name.endsWith(".cluster.local")) return ask(outside, question);
    if (!records) return { rcode: NXDOMAIN };
    return { rcode: NOERROR, answers: records.filter(({ type }) => type === question.type || type === "CNAME") };
  }

  async function resolve(question: Question, aliases = 0): Promise<Resolution> {
    const found = await lookUp(question);
    const { answers = [] } = found;
    const last = answers.at(-1);
    if (last?.type !== "CNAME" || question.type === "CNAME") return found;
    if (aliases === MAX_ALIASES) return { rcode: SERVFAIL };
    const target = await resolve({ ...question, name: last.data }, aliases + 1);
    return { ...target, answers: [...answers, ...(target.answers ?? [])] };
  }
  return resolve;
}

async function respond(resolve: Resolve, query: Buffer): Promise<Buffer> {
  const { id, flags = 0, questions = [] } = packet.decode(query);
  const { rcode, ...sections } = questions[0] ? await resolve(questions[0]) : { rcode: SERVFAIL };
  const ours = packet.AUTHORITATIVE_ANSWER | packet.RECURSION_AVAILABLE | (flags & packet.RECURSION_DESIRED);
  return packet.encode({ type: "response", id, flags: ours | rcode, questions, ...sections });
}

/** The name server of every pod. With `useMachineResolver`, names that it does not know are asked for outside. */
export async function serveDns(
  context: Context,
  services: Services,
  zones: Zones,
  useMachineResolver: boolean,
): Promise<void> {
  const { network, signal } = context;
  const address = useMachineResolver ? getServers().find((server) => isIP(server)) : undefined;
  const resolve = resolver(context, services, zones, address ? { address, port: 53 } : undefined);

  const udp = createSocket({ type: "udp4", signal }, (query, client) => {
    respond(resolve, query)
      .then((reply) => udp.send(reply, client.port, client.address))
      .catch(() => undefined);
  });
  const tcp = createServer((socket) => {
    let pending = Buffer.alloc(0);
    socket.unref().on("error", () => undefined);
    socket.on("data", (chunk: Buffer) => {
      pending = Buffer.concat([pending, chunk]);
      while (pending.length >= 2 && pending.length >= 2 + pending.readUInt16BE()) {
        const end = 2 + pending.readUInt16BE();
        respond(resolve, pending.subarray(2, end)).then(
          (reply) => socket.write(Buffer.concat([Buffer.of(reply.length >> 8, reply.length), reply])),
          () => socket.destroy(),
        );
        pending = pending.subarray(end);
      }
    });
  });
  await Promise.all([
    once(udp.bind(network.dnsPort, network.node), "listening"),
    once(tcp.listen({ port: network.dnsPort, host: network.node, signal }), "listening"),
  ]);
}
