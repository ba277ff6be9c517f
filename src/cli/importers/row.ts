import { hostPort } from "../../api/address.ts";
import { asText, parseJson } from "../../runtime/json.ts";
import type { Row } from "./sqlite.ts";

/** These functions read database columns, and tolerate a missing column, a null and stray spaces. */

/** A column's text without trimming, for a password or a body. */
export function exactText(value: unknown): string {
  return value instanceof Uint8Array ? Buffer.from(value).toString() : asText(value);
}

export function textOf(value: unknown): string {
  return exactText(value).trim();
}

export function numberOf(value: unknown): number {
  return Number(textOf(value)) || 0;
}

export function jsonIn(value: unknown): unknown {
  return parseJson(textOf(value));
}

export function flagOf(value: unknown, otherwise = false): boolean {
  return textOf(value) === "" ? otherwise : !["0", "false"].includes(textOf(value).toLowerCase());
}

export function commaList(value: unknown): string[] {
  return textOf(value)
    .split(/[\s,]+/)
    .filter(Boolean);
}

/** A column that holds a JSON array: empty if the column is, and undefined if it holds something else. */
export function jsonList(value: unknown): unknown[] | undefined {
  const parsed = parseJson(textOf(value) || "null");
  return parsed === null ? [] : Array.isArray(parsed) ? parsed : undefined;
}

export function asRow(value: unknown): Row {
  return typeof value === "object" && value !== null ? (value as Row) : {};
}

/** The upstream URL, from the three columns that both Nginx Proxy Manager and Charon for Docker have. */
export function forwardUrl({ forward_scheme: scheme, forward_host: host, forward_port: port }: Row): string {
  const [, name = "", path = ""] = /^([^/]*)(.*)$/s.exec(textOf(host)) ?? [];
  return `${textOf(scheme).toLowerCase() || "http"}://${hostPort(name, textOf(port) || 80)}${path}`;
}

/** A host's TLS settings, from the columns that both Nginx Proxy Manager and Charon for Docker have. */
export function tlsOf(row: Row, preload: boolean): { force: boolean; http2: boolean; hsts: Record<string, boolean> } {
  const enabled = flagOf(row.hsts_enabled);
  return {
    force: flagOf(row.ssl_forced),
    http2: flagOf(row.http2_support, true),
    hsts: { enabled, subdomains: enabled && flagOf(row.hsts_subdomains), preload: enabled && preload },
  };
}
