import type { Row } from "../../dataplane/plan/rows.ts";
import { isRecord } from "../yaml/documents.ts";

const REDACTED = "[redacted]";
const CREDENTIAL_NAME = /auth|cookie|token|secret|key|pass|credential|session|signature|jwt/i;
const CREDENTIAL_VALUE = /^(bearer|basic) /i;

function withoutCredentials(key: string, value: unknown): unknown {
  if (key !== "set" || !isRecord(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([name, text]) => [
      name,
      CREDENTIAL_NAME.test(name) || CREDENTIAL_VALUE.test(String(text)) ? [REDACTED] : text,
    ]),
  );
}

/** The proxy's tables with credentials redacted, so that they can be shown in a pull request. */
export function redactedTables(entries: readonly Row[]): Record<string, Record<string, unknown>> {
  const tables: Record<string, Record<string, unknown>> = {};
  for (const { table, key, value } of entries) {
    const isSecret = table === "keyPairs" || table === "passwords";
    tables[table] ??= {};
    tables[table][key] = isSecret ? REDACTED : JSON.parse(JSON.stringify(value, withoutCredentials));
  }
  return tables;
}
