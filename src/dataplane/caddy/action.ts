import type { Redirect, Rule } from "../../model/rule.ts";
import type { HostOptions } from "../../model/virtual-host.ts";
import { type Handler, literal, plainPage } from "./json.ts";
import { reverseProxy } from "./reverse-proxy.ts";

/** The handlers that answer a request which has passed a rule's gates. */
export function actionHandlers(rule: Rule, options: HostOptions): Handler[] {
  const { action } = rule;
  if (action.type === "Unavailable") return [plainPage(503)];
  if (action.type === "Redirect") return [...rewrite(rule, ""), redirectTo(locationOf(action), action.status)];
  const handlers = rewrite(rule, action.basePath);
  if (options.maxBodyBytes) handlers.push({ handler: "charon_body_limit", max_size: options.maxBodyBytes });
  if (options.compress)
    handlers.push({ handler: "encode", encodings: { zstd: {}, gzip: {} }, prefer: ["zstd", "gzip"] });
  return [...handlers, reverseProxy(action, options)];
}

function rewrite({ match, filters }: Rule, basePath: string): Handler[] {
  const filter = filters.find((one) => one.type === "ReplacePrefix");
  const replacement = filter?.replacement ?? "";
  const edit = {
    prefix: filter ? match.path.prefix : "",
    replacement: basePath + replacement.replace(/\/+$/, ""),
    ...(replacement && { alone: basePath + replacement }),
  };
  return edit.prefix || edit.replacement ? [{ handler: "charon_strip_prefix", ...edit }] : [];
}

function locationOf({ to, preservePath }: Redirect): string {
  if (!preservePath) return literal(to);
  // A path alone gets the host in front, or a request for `//other.example` could choose where it is sent.
  const origin = /^\/(?!\/)/.test(to) ? "{http.vars.charon_scheme}://{http.request.hostport}" : "";
  return `${origin}${literal(to.replace(/[/\\]+$/, ""))}{http.request.uri}`;
}

export function redirectTo(location: string, status: number): Handler {
  return { handler: "static_response", status_code: status, headers: { Location: [location] } };
}
