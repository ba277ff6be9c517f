import { parseJson } from "../../runtime/json.ts";
import type { Row } from "../sqlite.ts";

export const text = (row: Row, column: string): string => String(row[column] ?? "");
export const number = (row: Row, column: string): number => Number(row[column]) || 0;
export const json = (row: Row, column: string): unknown => parseJson(text(row, column));
