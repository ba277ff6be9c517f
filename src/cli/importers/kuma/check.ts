import { z } from "zod";
import { hostPort } from "../../../api/address.ts";
import { exactText, jsonIn, numberOf, textOf } from "../row.ts";
import type { Row } from "../sqlite.ts";
import {
  basicAuthorization,
  type Check,
  dnsUrl,
  durationText,
  type Expect,
  methodOf,
  type Note,
} from "../uptime/monitor.ts";

const headerObject = z.record(z.string(), z.coerce.string());
const CONTENT_TYPES = new Map([
  ["xml", "text/xml; charset=utf-8"],
  ["form", "application/x-www-form-urlencoded"],
]);

export function checkOf(row: Row, note: Note): Check | undefined {
  const type = textOf(row.type);
  const [host, port] = [textOf(row.hostname), numberOf(row.port)];
  if (textOf(row.conditions).length > "[]".length) note("its conditions are not checked");
  switch (type) {
    case "http":
    case "keyword":
    case "json-query":
      return httpCheck(row, note);
    case "real-browser":
      note("the page is fetched without a browser");
      return httpCheck(row, note);
    case "websocket-upgrade":
      return {
        headers: headersOf(row, note),
        spec: { url: textOf(row.url), request: { insecureSkipVerify: numberOf(row.ignore_tls) > 0 } },
      };
    case "port":
      return { spec: { url: `${row.smtp_security === "secure" ? "tls" : "tcp"}://${hostPort(host, port)}` } };
    case "dns": {
      const [server = "", ...others] = textOf(row.dns_resolve_server)
        .split(",")
        .map((each) => each.trim());
      if (others.length > 0) note("only its first DNS server is asked");
      return {
        spec: { url: dnsUrl(host, textOf(row.dns_resolve_type) || "A", server && hostPort(server, port || 53)) },
      };
    }
    case "grpc-keyword":
      note("the standard health service is asked, in place of its method and keyword");
      return { spec: { url: `${numberOf(row.grpc_enable_tls) ? "grpcs" : "grpc"}://${textOf(row.grpc_url)}` } };
    case "push":
      if (row.push_token) return { pushToken: textOf(row.push_token), spec: {} };
      note("left out, as it has no token");
      return undefined;
    default:
      note(`left out, as Charon has no ${type} check`);
      return undefined;
  }
}

function httpCheck(row: Row, note: Note): Check {
  const body = exactText(row.body);
  const headers = headersOf(row, note);
  if (body && !Object.keys(headers).some((name) => /^content-type$/i.test(name)))
    headers["Content-Type"] = CONTENT_TYPES.get(textOf(row.http_body_encoding)) ?? "application/json";
  if (row.proxy_id) note("its proxy is not used");
  const status = z.array(z.coerce.string()).catch(["200-299"]).parse(jsonIn(row.accepted_statuscodes_json));
  return {
    headers,
    spec: {
      url: textOf(row.url),
      timeout: durationText(Math.round(numberOf(row.timeout) * 1_000 || numberOf(row.interval) * 800)),
      request: {
        method: methodOf(textOf(row.method)),
        body,
        followRedirects: row.maxredirects !== 0,
        insecureSkipVerify: numberOf(row.ignore_tls) > 0,
      },
      expect: { status, ...bodyExpectation(row, note) },
    },
  };
}

function headersOf(row: Row, note: Note): Record<string, string> {
  const own = headerObject.safeParse(jsonIn(row.headers)).data;
  if (row.headers && !own) note("its headers are left out, as they are no JSON object");
  // In Kuma versions without `auth_method`, a user name meant Basic authentication.
  const method = "auth_method" in row ? textOf(row.auth_method) : row.basic_auth_user ? "basic" : "";
  if (method === "basic")
    return {
      Authorization: basicAuthorization(exactText(row.basic_auth_user), exactText(row.basic_auth_pass)),
      ...own,
    };
  if (method === "bearer" && row.bearer_token) return { Authorization: `Bearer ${textOf(row.bearer_token)}`, ...own };
  if (method) note(`its ${method} authentication is not carried over`);
  return { ...own };
}

function bodyExpectation(row: Row, note: Note): Expect {
  if (row.type === "keyword") {
    if (!numberOf(row.invert_keyword)) return { bodyContains: exactText(row.keyword) };
    note("that a keyword is absent is not checked");
  }
  if (row.type === "json-query") {
    const path = textOf(row.json_path);
    // A query is JSONata, of which only plain paths mean the same here.
    const isPlain = /^(\$|[A-Za-z_]\w*)(\.\w+|\[-?\d+\])*$/.test(path);
    if (isPlain && (textOf(row.json_path_operator) || "==") === "==")
      return { json: [{ path, equals: exactText(row.expected_value) }] };
    note("its JSON query is not checked, as it is more than a path that equals a value");
  }
  return {};
}
