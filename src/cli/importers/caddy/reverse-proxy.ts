import { z } from "zod";
import type { Findings, Handler } from "./config.ts";
import { editHeaders, PLACEHOLDER } from "./headers.ts";
import type { Outcome, Target } from "./outcome.ts";

const settings = z.looseObject({
  handler: z.string(),
  headers: z.unknown().optional(),
  upstreams: z.array(z.object({ dial: z.string() })).default([]),
  transport: z
    .looseObject({
      protocol: z.string().default("http"),
      versions: z.array(z.string()).default([]),
      response_header_timeout: z.union([z.number(), z.string()]).optional(),
      tls: z
        .looseObject({ insecure_skip_verify: z.boolean().optional(), server_name: z.string().optional() })
        .optional(),
    })
    .prefault({}),
});

const TUNING =
  /^(load_balancing|health_checks|flush_interval|trusted_proxies|stream_\w+|\w+_buffers|verbose_logs|dynamic_upstreams)$/;

/** The upstream of a reverse_proxy handler, or undefined if Charon cannot reach that kind of upstream. */
export function proxyTarget(handler: Handler, outcome: Outcome, findings: Findings): Target | undefined {
  const { lost, notes } = findings;
  const { handler: _, headers, upstreams, transport, ...options } = settings.parse(handler);
  const { protocol, versions, response_header_timeout: timeout, tls, ...transportOptions } = transport;
  const { insecure_skip_verify: insecureSkipVerify, server_name: serverName, ...tlsOptions } = tls ?? {};
  for (const name of Object.keys(options)) {
    if (name === "handle_response") lost.add("forward_auth and handle_response are not carried over");
    else (TUNING.test(name) ? notes : lost).add(`reverse_proxy's ${name} is not carried over`);
  }
  for (const name of Object.keys({ ...transportOptions, ...tlsOptions })) {
    notes.add(`the transport's ${name} is not carried over`);
  }
  const dial = upstreams[0]?.dial.replace(/^tcp[46]?\//, "").replace(/^:/, "localhost:") ?? "";
  if (protocol !== "http" || !/^([\w.-]+|\[[\da-f:.]+\]):\d+$/i.test(dial)) {
    notes.add("an upstream that is not HTTP at a fixed host and port is not carried over; its paths are refused");
    return undefined;
  }
  if (upstreams.length > 1) notes.add(`only the first upstream, ${dial}, is used; add the others under upstreams`);
  if (/^(localhost|127\.[\d.]+|\[::1\]):/.test(dial)) notes.add(`${dial} will be the proxy's own pod; change it`);
  editHeaders(headers, outcome, findings);
  const { host, ...request } = outcome.request;
  outcome.request = request;
  let hostHeader = host
    ?.replace("{http.reverse_proxy.upstream.hostport}", dial)
    .replace(/^\{http\.request\.host(port)?\}$/, "");
  if (hostHeader && PLACEHOLDER.test(hostHeader)) {
    lost.add("a Host header with a placeholder is not carried over");
    hostHeader = undefined;
  }
  if (serverName?.includes("{")) notes.add("a tls_server_name with a placeholder is not carried over");
  return {
    upstream: {
      url: `${tls ? "https" : "http"}://${dial}`,
      protocol: !tls && versions.includes("h2c") ? "H2c" : undefined,
      hostHeader,
      tls: { insecureSkipVerify, serverName: serverName?.includes("{") ? undefined : serverName },
      timeout: typeof timeout === "number" ? `${Math.ceil(timeout / 1e9)}s` : timeout,
    },
  };
}
