import type { Socket } from "node:net";
import type { SecureContext } from "node:tls";
import { Agent, type buildConnector } from "undici";
import { DAY } from "../../api/units.ts";
import { parseJson } from "../../runtime/json.ts";
import type { Dialer } from "./dialer.ts";
import type { OutboundProxy } from "./outbound-proxy.ts";

export interface HttpRequest {
  url: string | URL;
  /** Default: GET. */
  method?: string;
  headers?: Record<string, string>;
  body?: string;
  /** Sent as the body, with its content type. */
  json?: unknown;
  signal?: AbortSignal;
}

export interface HttpResponse {
  status: number;
  /** The headers by lower-case name. Repeated headers are joined with commas. */
  headers: Record<string, string | undefined>;
  text: string;
}

/**
 * Makes one request to an external API. It does not throw for an error status, and follows no redirect, so credentials
 * reach no other host.
 */
export type Http = (request: HttpRequest) => Promise<HttpResponse>;

const CONNECT_MS = 10_000;
const LIMITS = { responseBytes: 32 * 2 ** 20, deadlineMs: 30_000 };

interface HttpOptions {
  proxy?: OutboundProxy;
  limits?: typeof LIMITS;
}

/** Keeps connections alive, and makes them through the dialer or the outbound proxy. */
export function createHttp(dialer: Dialer, trust?: SecureContext, { proxy, limits = LIMITS }: HttpOptions = {}): Http {
  async function open({ hostname, protocol, port }: buildConnector.Options): Promise<Socket> {
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(new Error(`no connection to ${hostname} within 10 s`)), CONNECT_MS);
    const host = hostname.replace(/^\[|\]$/g, "");
    const https = protocol === "https:";
    const endpoint = { host, port: Number(port || (https ? 443 : 80)) };
    const route = proxy?.routeTo(protocol, endpoint);
    try {
      const socket = await (proxy && route
        ? proxy.tunnel(route, deadline.signal)
        : dialer.tcp(endpoint, deadline.signal));
      return https ? await dialer.secure(socket, host, { secureContext: trust }, deadline.signal) : socket;
    } finally {
      clearTimeout(timer);
    }
  }
  const agent = new Agent({
    allowH2: false,
    maxResponseSize: limits.responseBytes,
    connect: (options, done) =>
      void open(options).then(
        (socket) => done(null, socket),
        (error: Error) => done(error, null),
      ),
  });

  return async ({ url, method = "GET", headers, body, json, signal }) => {
    const { origin, pathname, search } = new URL(url);
    const response = await agent.request({
      origin,
      path: pathname + search,
      method,
      headers: {
        "user-agent": "charon",
        ...(json !== undefined && { "content-type": "application/json" }),
        ...headers,
      },
      body: json === undefined ? body : JSON.stringify(json),
      signal: AbortSignal.any([AbortSignal.timeout(limits.deadlineMs), ...(signal ? [signal] : [])]),
    });
    const joined = Object.entries(response.headers).map(([name, value]) => [name, [value].flat().join(", ")]);
    return { status: response.statusCode, headers: Object.fromEntries(joined), text: await response.body.text() };
  };
}

/** The cap on Retry-After. No service means a longer wait, and a timer and a Date can still hold this one. */
const MAX_RETRY_AFTER_MS = 21 * DAY;

/** The wait in a response's Retry-After header, which may be in seconds or a date. */
export function retryAfterMs({ headers }: Pick<HttpResponse, "headers">, now: number = Date.now()): number | undefined {
  const value = headers["retry-after"]?.trim() ?? "";
  const ms = /^\d+(\.\d+)?$/.test(value) ? Number(value) * 1_000 : Date.parse(value) - now;
  return Number.isNaN(ms) ? undefined : Math.min(MAX_RETRY_AFTER_MS, Math.max(0, ms));
}

/** The body parsed as JSON, or undefined if it is not JSON. */
export function jsonOf({ text }: Pick<HttpResponse, "text">): unknown {
  return parseJson(text);
}
