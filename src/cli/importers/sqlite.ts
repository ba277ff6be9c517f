import { copyFileSync, existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { describeError } from "../../runtime/errors.ts";
import type { InputFile } from "./importer.ts";

export type Row = Record<string, unknown>;

/** Returns the rows of a table in insertion order, or none if there is no such table. */
export type Tables = (name: string) => Row[];

/**
 * Reads a copy of a database and its write-ahead log, since even opening the original can change it. A database without
 * `requiredTable` is refused as another product's.
 */
export function readDatabase(
  file: InputFile,
  product: string,
  requiredTable: string,
  read: (tables: Tables) => void,
): void {
  if (file.bytes.toString("latin1", 0, 16) !== "SQLite format 3\0")
    throw new Error(`${file.path} is not an SQLite database`);
  const folder = mkdtempSync(join(tmpdir(), "charon-import-"));
  let database: DatabaseSync | undefined;
  try {
    const copy = join(folder, "source.db");
    writeFileSync(copy, file.bytes);
    if (existsSync(`${file.path}-wal`)) copyFileSync(`${file.path}-wal`, `${copy}-wal`);
    const opened = new DatabaseSync(copy);
    database = opened;
    const names = tablesOf(opened, file.path);
    if (!names.has(requiredTable))
      throw new Error(`${file.path} is not a database of ${product}: it has no table ${requiredTable}`);
    read((name) => (names.has(name) ? rowsOf(opened, name, file.path) : []));
  } finally {
    database?.close();
    rmSync(folder, { recursive: true, force: true });
  }
}

function tablesOf(database: DatabaseSync, path: string): Set<unknown> {
  try {
    const verdict = database.prepare("PRAGMA quick_check(1)").get()?.quick_check;
    if (verdict !== "ok") throw new Error(String(verdict));
    return new Set(
      database
        .prepare("SELECT name FROM sqlite_schema WHERE type = 'table'")
        .all()
        .map(({ name }) => name),
    );
  } catch (error) {
    throw damaged(path, error);
  }
}

function rowsOf(database: DatabaseSync, table: string, path: string): Row[] {
  // Integers are read as bigints, since Node throws for one that is too large for a number.
  const narrowed = (value: unknown): unknown =>
    typeof value !== "bigint" ? value : Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  try {
    const query = database.prepare(`SELECT * FROM "${table}" ORDER BY rowid`);
    query.setReadBigInts(true);
    return query
      .all()
      .map((row) => Object.fromEntries(Object.entries(row).map(([name, cell]) => [name, narrowed(cell)])));
  } catch (error) {
    throw damaged(path, error);
  }
}

function damaged(path: string, error: unknown): Error {
  return new Error(`${path} is damaged or cut short; copy it again with the program stopped (${describeError(error)})`);
}
