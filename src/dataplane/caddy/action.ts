import type { Redirect, Respond, Rule } from "../../model/rule.ts";
import type { HostOptions } from "../../model/virtual-host.ts";
import { forwardHandlers } from "./forward.ts";
import { errorPage, type Handler, literal } from "./json.ts";
import { rewriteHandlers } from "./rewrite.ts";

/** The handlers that answer a request which has passed a rule's gates. */
export function actionHandlers(rule: Rule, options: HostOptions, forward = forwardHandlers): Handler[] {
  const { action } = rule;
  if (action.type === "Unavailable") return [errorPage(503)];
  if (action.type === "Respond") return [respondWith(action)];
  if (action.type === "Redirect") return [...rewriteHandlers(rule), redirectTo(locationOf(action), action.status)];
  const handlers = rewriteHandlers(rule);
  if (options.maxBodyBytes) handlers.push({ handler: "charon_body_limit", max_size: options.maxBodyBytes });
  if (options.compress)
    handlers.push({ handler: "encode", encodings: { zstd: {}, gzip: {} }, prefer: ["zstd", "gzip"] });
  return [...handlers, ...forward(action, options, rule)];
}

function respondWith({ status, body, contentType }: Respond): Handler {
  const content = body && { headers: { "Content-Type": [literal(contentType)] }, body: literal(body) };
  return { handler: "static_response", status_code: status, ...content };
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
