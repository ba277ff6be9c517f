import { request } from "node:http";
import { isIP, type Socket } from "node:net";
import { bareHost, hostPort } from "../../api/address.ts";
import { type Dialer, type Endpoint, unlessAborted } from "./dialer.ts";
import { isLoopback, NoProxy } from "./no-proxy.ts";
import { basicToken, type ProxySettings } from "./proxy-settings.ts";
import type { Trust } from "./trust.ts";

/** The outbound proxy cannot be reached or refuses, which says nothing about the target. */
export class OutboundProxyFailed extends Error {}

export interface ProxyRoute {
  server: URL;
  target: Endpoint;
}

/** The setting for each scheme that is carried over HTTP. No other scheme goes through a proxy. */
const SETTINGS: Record<string, "http" | "https"> = {
  "http:": "http",
  "ws:": "http",
  "grpc:": "http",
  "https:": "https",
  "wss:": "https",
  "grpcs:": "https",
};

/**
 * Reaches outside hosts through a forward proxy. Plain HTTP is tunnelled with CONNECT too, so that the proxy's
 * credentials are never part of a tenant's request, and the proxy's own answer is never taken for the target's.
 * The ProxyAgent of undici does not fit: it dials past the Dialer, and gives a monitor no socket.
 */
export class OutboundProxy {
  readonly #settings: ProxySettings;
  readonly #direct: NoProxy;
  readonly #dialer: Dialer;
  readonly #trust: Trust;

  constructor(settings: ProxySettings, dialer: Dialer, trust: Trust) {
    this.#settings = settings;
    this.#direct = new NoProxy(`${settings.noProxy},.svc,.${settings.clusterDomain}`);
    this.#dialer = dialer;
    this.#trust = trust;
  }

  /**
   * The route through the outbound proxy, or undefined if the endpoint is reached directly. `protocol` is a URL's, such
   * as `https:`.
   */
  routeTo(protocol: string, { host: written, port }: Endpoint): ProxyRoute | undefined {
    const setting = SETTINGS[protocol];
    const server = setting && this.#settings[setting];
    // A gRPC URL keeps a host such as 127.9 as it is written, and the proxy would read an address in it.
    const canonical = URL.parse(`http://${hostPort(written, port)}`);
    if (!server || !canonical) return undefined;
    const target = { host: bareHost(canonical), port };
    const isSingleLabel = !isIP(target.host) && !/\../.test(target.host);
    if (isSingleLabel || isLoopback(target.host) || this.#direct.matches(target)) return undefined;
    return { server: new URL(server), target };
  }

  /**
   * Opens a tunnel to the target, unless the deny list has it. CONNECT names the host rather than an address, since the
   * proxy's rules go by names.
   */
  async tunnel(route: ProxyRoute, signal: AbortSignal): Promise<Socket> {
    await this.#dialer.requireAllowed(route.target.host, signal);
    let socket: Socket | undefined;
    let status: number;
    try {
      socket = await this.#connect(route.server, signal);
      status = await unlessAborted(askForTunnel(socket, route), signal);
    } catch (cause) {
      socket?.destroy();
      throw new OutboundProxyFailed(`the outbound proxy ${route.server.host} opened no tunnel`, { cause });
    }
    if (status >= 200 && status < 300) return socket;
    socket.destroy();
    throw refusal(status, route);
  }

  /** The administrator chose the proxy's address, so the deny list does not apply to it. */
  async #connect(server: URL, signal: AbortSignal): Promise<Socket> {
    const [host, isTls] = [bareHost(server), server.protocol === "https:"];
    const addresses = (await unlessAborted(this.#dialer.resolver.lookup(host), signal)).map(({ address }) => address);
    const socket = await this.#dialer.connect(addresses, Number(server.port || (isTls ? 443 : 80)), signal);
    return isTls ? this.#dialer.secure(socket, host, { secureContext: this.#trust.publicAnd([]) }, signal) : socket;
  }
}

/** Resolves with the status alone, since a proxy's error page may quote the request and its credentials. */
function askForTunnel(socket: Socket, { server, target }: ProxyRoute): Promise<number> {
  const path = hostPort(target.host, target.port);
  const headers: Record<string, string> = { host: path, connection: "keep-alive", "user-agent": "charon" };
  const token = basicToken(server);
  if (token) headers["proxy-authorization"] = `Basic ${token}`;
  return new Promise((resolve, reject) => {
    request({ method: "CONNECT", path, headers, createConnection: () => socket })
      .on("connect", ({ statusCode = 0 }, _, head) => {
        // An HTTP/2 server speaks first, and its first bytes can arrive together with the proxy's answer.
        if (head.length > 0) socket.unshift(head);
        resolve(statusCode);
      })
      .on("error", reject)
      .end();
  });
}

function refusal(status: number, { server, target }: ProxyRoute): Error {
  const [proxy, place] = [`the outbound proxy ${server.host}`, hostPort(target.host, target.port)];
  // Some proxies answer wrong credentials with 401.
  if (status === 407 || status === 401) {
    const problem = basicToken(server) ? "refuses the credentials" : "asks for credentials";
    return new OutboundProxyFailed(
      `${proxy} ${problem} (${status}); set the right user and password in the operator's HTTPS_PROXY and HTTP_PROXY`,
    );
  }
  if (status >= 500) return new Error(`${proxy} could not connect to ${place} (${status})`);
  return new OutboundProxyFailed(
    `${proxy} refuses to connect to ${place} (${status}); have it allow CONNECT to that host and port, or add the host to the operator's NO_PROXY`,
  );
}
