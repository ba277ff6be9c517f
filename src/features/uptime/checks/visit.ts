import type { Socket } from "node:net";
import type { SecureContext, TLSSocket } from "node:tls";
import type { RE2JS } from "re2js";
import { type Dialer, type Endpoint, unlessAborted } from "../../../platform/net/dialer.ts";
import type { OutboundProxy } from "../../../platform/net/outbound-proxy.ts";
import { endpointOf, type Target } from "./target.ts";

/** A target with the TLS context for its roots, and with its compiled `expect.bodyMatches`. */
export interface PreparedTarget extends Target {
  trust: SecureContext;
  pattern?: RE2JS;
}

export interface Network {
  dialer: Dialer;
  proxy?: OutboundProxy;
  /** Where to connect instead of the URL's own address, if anywhere. */
  detour: (endpoint: Endpoint) => Promise<Endpoint | undefined>;
  /** A connection to a proxy's control listener. */
  control: (signal: AbortSignal) => Promise<Socket>;
}

/** The target answered, but not as expected. */
export class Failure extends Error {
  readonly reason: string;

  constructor(reason: string, message: string) {
    super(message);
    this.reason = reason;
  }
}

export interface SeenCertificate {
  notBefore: number;
  notAfter: number;
  /** Why the certificate was not trusted, if it was not. */
  problem?: string;
}

const SECURE = new Set(["https:", "wss:", "grpcs:", "tls:"]);

const TLS_PROBLEMS: Record<string, string> = {
  CERT_HAS_EXPIRED: "it has expired",
  CERT_NOT_YET_VALID: "it is not valid yet",
  ERR_TLS_CERT_ALTNAME_INVALID: "it is for another name",
  DEPTH_ZERO_SELF_SIGNED_CERT: "it is self-signed",
  SELF_SIGNED_CERT_IN_CHAIN: "its CA is unknown",
  UNABLE_TO_GET_ISSUER_CERT_LOCALLY: "its CA is unknown",
  UNABLE_TO_VERIFY_LEAF_SIGNATURE: "its CA is unknown, or its chain is incomplete",
};

/** Opens the connections of one check, never reusing any, and records what they saw for the diagnosis. */
export class Visit {
  readonly target: PreparedTarget;
  readonly network: Network;
  readonly signal: AbortSignal;
  /** How far the latest connection got. */
  stage: "DNS" | "Connection" | "TLS" | "Answer" = "DNS";
  addresses: string[] | undefined;
  /** The first certificate that was presented, so it is the target's own and not that of a redirect's destination. */
  certificate: SeenCertificate | undefined;
  status: number | undefined;

  constructor(target: PreparedTarget, network: Network, signal: AbortSignal) {
    this.target = target;
    this.network = network;
    this.signal = signal;
  }

  async connect(url: URL, protocols?: string[]): Promise<Socket> {
    const { dialer } = this.network;
    const named = endpointOf(url);
    let socket = await this.#open(url.protocol, named);
    if (SECURE.has(url.protocol)) {
      this.stage = "TLS";
      // `#verified` judges the certificate before any data is sent, so that a bad one can still be described.
      const options = { secureContext: this.target.trust, rejectUnauthorized: false, ALPNProtocols: protocols };
      socket = this.#verified(await dialer.secure(socket, named.host, options, this.signal), named.host);
    }
    this.stage = "Answer";
    return socket;
  }

  /** A detour leads to the proxy Service, which is never reached through an outbound proxy. */
  async #open(protocol: string, named: Endpoint): Promise<Socket> {
    const { dialer, proxy, detour } = this.network;
    this.stage = "DNS";
    const via = await unlessAborted(detour(named), this.signal);
    const route = via ? undefined : proxy?.routeTo(protocol, named);
    if (proxy && route) {
      this.addresses = undefined;
      this.stage = "Connection";
      return proxy.tunnel(route, this.signal);
    }
    const { host, port } = via ?? named;
    this.addresses = await dialer.resolve(host, this.signal);
    this.stage = "Connection";
    return dialer.connect(this.addresses, port, this.signal);
  }

  #verified(socket: TLSSocket, host: string): TLSSocket {
    const code = String(socket.authorizationError);
    const problem = socket.authorized ? undefined : (TLS_PROBLEMS[code] ?? code);
    const shown = this.certificate ? undefined : socket.getPeerX509Certificate();
    if (shown)
      this.certificate = { notBefore: Date.parse(shown.validFrom), notAfter: Date.parse(shown.validTo), problem };
    if (!problem || this.target.spec.request.insecureSkipVerify) return socket;
    throw new Failure("TLSFailed", `The certificate of ${host} is not trusted: ${problem}`);
  }
}
