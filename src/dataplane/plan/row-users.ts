import { type Row, rowId } from "./rows.ts";

export interface RowChanges {
  put: Map<string, Row>;
  removed: Set<string>;
}

interface Usage {
  users: number;
  /** The value that was last put, for a row that many objects give with one and the same value. */
  value?: object;
}

/** Counts the objects that give each row, so that a row stays for as long as any of them needs it. */
export class RowUsers {
  readonly #usage = new Map<string, Usage>();

  /** Replaces the rows that one object gave before. Returns the ids of the new ones. */
  replace(before: readonly string[], rows: readonly Row[], changes: RowChanges): string[] {
    const ids = rows.map((row) => this.#add(row, changes));
    for (const id of before) this.#release(id, changes);
    return ids;
  }

  #add(row: Row, { put, removed }: RowChanges): string {
    const id = rowId(row.table, row.key);
    const usage = this.#usage.get(id) ?? { users: 0 };
    this.#usage.set(id, usage);
    usage.users++;
    if (usage.value !== row.value) put.set(id, row);
    // These two are rendered anew each time, so keeping them would only cost memory.
    if (row.table !== "sites" && row.table !== "certificates") usage.value = row.value;
    removed.delete(id);
    return id;
  }

  #release(id: string, { put, removed }: RowChanges): void {
    const usage = this.#usage.get(id);
    if (!usage || --usage.users > 0) return;
    this.#usage.delete(id);
    put.delete(id);
    removed.add(id);
  }
}
