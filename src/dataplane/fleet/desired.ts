import { hash } from "node:crypto";
import { revealingJson } from "../../platform/pki/sensitive.ts";
import { type Row, rowId } from "../plan/rows.ts";
import type { Change } from "./control-client.ts";

interface Hashed {
  hash: string;
  /** JSON, or a value with secrets in it. Those are in memory already, and JSON would be another copy. */
  value: string | object;
}

/** What every proxy should hold. */
export class Desired {
  readonly #rows = new Map<string, Hashed>();

  /** Returns the ids that may now differ. */
  update(put: readonly Row[], removed: readonly string[]): string[] {
    for (const id of removed) this.#rows.delete(id);
    const touched = [...removed];
    for (const { table, key, value } of put) {
      const id = rowId(table, key);
      const isSecret = table === "keyPairs" || table === "passwords";
      const json = isSecret ? revealingJson(value) : JSON.stringify(value);
      const digest = hash("sha256", json, "buffer").toString("base64url", 0, 15);
      if (this.#rows.get(id)?.hash === digest) continue;
      this.#rows.set(id, { hash: digest, value: isSecret ? value : json });
      touched.push(id);
    }
    return touched;
  }

  ids(): Iterable<string> {
    return this.#rows.keys();
  }

  hashOf(id: string): string | undefined {
    return this.#rows.get(id)?.hash;
  }

  /** What puts the entry as it is now, or deletes it if it is not wanted. */
  changeOf(id: string): Change {
    const row = this.#rows.get(id);
    return () => {
      const colon = id.indexOf(":");
      const place = `"table":"${id.slice(0, colon)}","key":${JSON.stringify(id.slice(colon + 1))}`;
      if (!row) return `{${place}}`;
      const json = typeof row.value === "string" ? row.value : revealingJson(row.value);
      return `{${place},"hash":"${row.hash}","value":${json}}`;
    };
  }
}
