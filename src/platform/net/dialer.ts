import { connect, isIP, type Socket } from "node:net";
import { type ConnectionOptions, connect as connectTls, type TLSSocket } from "node:tls";
import { DenyList } from "./deny-list.ts";
import type { NameResolver } from "./resolver.ts";

export interface Endpoint {
  host: string;
  port: number;
}

/** A server that requires a client certificate, and the PEM credentials with which to connect to it. */
export interface MutualEndpoint {
  addresses: string[];
  port: number;
  /** The name in the server's certificate. */
  name: string;
  ca: string;
  cert: string;
  key: string;
}

export type TlsOptions = Pick<
  ConnectionOptions,
  "secureContext" | "rejectUnauthorized" | "ALPNProtocols" | "servername"
>;

/** The next address is tried after this long, while the earlier ones go on trying (RFC 8305). */
const STAGGER_MS = 250;
/**
 * How long `requireAllowed` waits for DNS. Behind an outbound proxy, queries for outside names may never be answered.
 */
const LOOKUP_WAIT_MS = 1_000;

/** Makes every connection to an address that a user chose. The signal ends the connection too, not only the wait. */
export class Dialer {
  readonly resolver: NameResolver;
  readonly #denied: DenyList;

  constructor(resolver: NameResolver, denied: DenyList = new DenyList()) {
    this.resolver = resolver;
    this.#denied = denied;
  }

  async tcp({ host, port }: Endpoint, signal: AbortSignal): Promise<Socket> {
    return this.connect(await this.resolve(host, signal), port, signal);
  }

  /**
   * The addresses of a host that are not denied. Callers dial these rather than the name, so that DNS rebinding cannot
   * bypass the deny list.
   */
  async resolve(host: string, signal: AbortSignal): Promise<string[]> {
    const found = await unlessAborted(this.resolver.lookup(host), signal);
    return this.#denied.filter(
      host,
      found.map(({ address }) => address),
    );
  }

  /**
   * Applies the deny list to a host that an outbound proxy will dial. The proxy may pick any of its addresses, so this
   * throws if one is denied. A name that does not resolve here passes, since the proxy may be able to resolve it.
   */
  async requireAllowed(host: string, signal: AbortSignal): Promise<void> {
    if (this.#denied.isEmpty) return;
    const deadline = AbortSignal.any([signal, AbortSignal.timeout(LOOKUP_WAIT_MS)]);
    const found = await unlessAborted(this.resolver.lookup(host), deadline).catch(() => []);
    signal.throwIfAborted();
    for (const { address } of found) this.#denied.filter(host, [address]);
  }

  /** Connects without consulting the deny list, so the addresses must come from `resolve` or be Charon's own. */
  async connect(addresses: string[], port: number, signal: AbortSignal): Promise<Socket> {
    return closedOnAbort(await firstToConnect(addresses, port, signal), signal);
  }

  /** Starts TLS on a connection, verifying the certificate for `host`. */
  async secure(socket: Socket, host: string, options: TlsOptions, signal: AbortSignal): Promise<TLSSocket> {
    const servername = isIP(host) ? undefined : host.replace(/\.$/, "");
    const secured = closedOnAbort(connectTls({ socket, host, servername, ...options }), signal);
    const handshake = new Promise((resolve, reject) => secured.once("secureConnect", resolve).once("error", reject));
    await unlessAborted(handshake, signal);
    return secured;
  }
}

export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

function closedOnAbort<S extends Socket>(socket: S, signal: AbortSignal): S {
  // The socket is destroyed a turn later, since Node segfaults if the socket under TLS is destroyed in the same turn as
  // the handshake ends.
  const close = (): void => void setImmediate(() => socket.destroy());
  signal.addEventListener("abort", close);
  // The socket's readers handle errors too. This listener covers the moments in which it has no reader.
  return socket.on("error", close).once("close", () => signal.removeEventListener("abort", close));
}

/** Node's own fallback gives up on an address after 250 ms, which fails a slow server whose other address is dead. */
async function firstToConnect(addresses: string[], port: number, signal: AbortSignal): Promise<Socket> {
  const { promise, resolve, reject } = Promise.withResolvers<Socket>();
  const sockets: Socket[] = [];
  const errors: Error[] = [];
  let timer: NodeJS.Timeout | undefined;
  const tryNext = (): void => {
    clearTimeout(timer);
    const host = addresses[sockets.length];
    if (host === undefined) return;
    const socket = connect({ host, port, noDelay: true });
    const failed = (error: Error): void =>
      errors.push(error) < addresses.length ? tryNext() : reject(new AggregateError(errors));
    socket.once("error", failed).once("connect", () => resolve(socket.off("error", failed)));
    if (sockets.push(socket) < addresses.length) timer = setTimeout(tryNext, STAGGER_MS);
  };
  tryNext();
  let winner: Socket | undefined;
  try {
    winner = await unlessAborted(promise, signal);
    return winner;
  } finally {
    clearTimeout(timer);
    for (const socket of sockets) if (socket !== winner) socket.destroy();
  }
}
