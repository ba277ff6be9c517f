import { z } from "zod";
import { redirect } from "../../../api/upstream.ts";
import { parseHtpasswd } from "../../../platform/pki/htpasswd.ts";
import type { Findings, Handler } from "./config.ts";
import { editHeaders } from "./headers.ts";
import type { Outcome, Target } from "./outcome.ts";
import { proxyTarget } from "./reverse-proxy.ts";

const account = z.object({ username: z.string().regex(/^[^\s:#{][^\s:]*$/), password: z.string() });
const basicAuth = z.object({ providers: z.strictObject({ http_basic: z.object({ accounts: z.array(account) }) }) });
const response = z.object({
  status_code: z.coerce.number().catch(0),
  headers: z.object({ Location: z.array(z.string()).optional() }).optional(),
});

/** Before 2.6, Caddy wanted its hashes in base64. */
function htpasswdOf(handler: Handler): string | undefined {
  const lines = basicAuth.safeParse(handler).data?.providers.http_basic.accounts.map(({ username, password }) => {
    return `${username}:${password.startsWith("$") ? password : Buffer.from(password, "base64")}\n`;
  });
  const text = lines?.join("") ?? "";
  return typeof parseHtpasswd(text) === "string" ? undefined : text;
}

function redirectTarget(handler: Handler, domain: string, { notes }: Findings): Target | undefined {
  const { status_code: status, headers } = response.parse(handler);
  if (handler.abort || status >= 400) {
    if (status !== 403) notes.add(`a refusal by ${handler.abort ? "abort" : status} becomes 403`);
    return undefined;
  }
  const typed = headers?.Location?.[0] ?? "";
  const location = domain.startsWith("*") ? typed : typed.replaceAll("{http.request.host}", domain);
  const to = location.replace(/\{http\.request\.uri(\.path)?\}$/, "");
  const { data } = redirect.safeParse({ to, status, preservePath: to !== location });
  if (data && !to.includes("{")) {
    if (location.endsWith(".path}")) notes.add("a redirect to {path} keeps the query too");
    return { redirect: data };
  }
  notes.add(
    `${typed ? "a redirect with such a target or status" : "respond"} is not carried over; its paths are refused`,
  );
  return undefined;
}

/** Applies a handler that leaves the path alone, and says whether it answers the request. */
export function applyHandler(handler: Handler, domain: string, outcome: Outcome, findings: Findings): boolean {
  const answer = (target?: Target): true => {
    Object.assign(outcome, target ? { target } : { closed: true });
    return true;
  };
  switch (handler.handler) {
    case "reverse_proxy":
      // forward_auth does not answer the request, so the trace goes on and the disabled host still gets the app's
      // upstream.
      if (handler.handle_response && handler.rewrite) {
        findings.lost.add("forward_auth is not carried over");
        return false;
      }
      return answer(proxyTarget(handler, outcome, findings));
    case "static_response":
      return answer(redirectTarget(handler, domain, findings));
    case "error":
    case "file_server":
    case "metrics":
    case "acme_server":
      findings.notes.add(`${handler.handler} is not carried over; its paths get 403`);
      return answer();
    case "authentication": {
      const users = htpasswdOf(handler);
      if (users) outcome.accessRules.push({ users });
      else findings.lost.add("authentication other than basic_auth with bcrypt (cost 14 at most) is not carried over");
      break;
    }
    case "headers":
      editHeaders(handler, outcome, findings);
      break;
    case "encode":
      outcome.compress = true;
      break;
    case "request_body": {
      const { handler: _, max_size: size, ...options } = handler;
      if (typeof size === "number" && size > 0) outcome.maxBodySize = Math.min(size, outcome.maxBodySize ?? size);
      for (const name of Object.keys(options)) findings.lost.add(`request_body's ${name} is not carried over`);
      break;
    }
    case "vars":
      break;
    default: {
      const harmless = ["log_append", "tracing", "push", "map", "templates"].includes(handler.handler);
      findings[harmless ? "notes" : "lost"].add(`the handler ${handler.handler} is not carried over`);
    }
  }
  return false;
}
