export type SortValue = string | number | undefined;

/** How rows of one kind are searched and sorted. */
export interface Listing<Row, Sort extends string = string> {
  text: (row: Row) => string;
  sorts: Record<Sort, (row: Row) => SortValue>;
}

export interface ListQuery<Sort extends string = string> {
  /** Words that must all occur, in any letter case. */
  q?: string;
  sort: Sort;
  order: "asc" | "desc";
  /** The page number, starting at 1. */
  page: number;
  perPage: number;
}

export interface Paged<Row> {
  rows: Row[];
  /** The number of matching rows on all pages together. */
  total: number;
  pages: number;
}

function compare(a: string | number, b: string | number): number {
  return a < b ? -1 : Number(a > b);
}

/**
 * Searches, sorts and pages rows. Rows without a sort value come last in either order. Ties are broken by the row's
 * text, so that pages do not overlap.
 */
export function pageOf<Row, Sort extends string>(
  rows: readonly Row[],
  { text, sorts }: Listing<Row, Sort>,
  { q = "", sort, order, page, perPage }: ListQuery<NoInfer<Sort>>,
): Paged<Row> {
  const words = q.toLowerCase().split(/\s+/).filter(Boolean);
  const sign = order === "asc" ? 1 : -1;
  const found = rows
    .map((row) => ({ row, text: text(row).toLowerCase(), value: sorts[sort](row) }))
    .filter((entry) => words.every((word) => entry.text.includes(word)))
    .sort((a, b) => {
      const byValue =
        a.value === undefined || b.value === undefined
          ? Number(a.value === undefined) - Number(b.value === undefined)
          : sign * compare(a.value, b.value);
      return byValue || compare(a.text, b.text);
    });
  return {
    rows: found.slice((page - 1) * perPage, page * perPage).map(({ row }) => row),
    total: found.length,
    pages: Math.max(1, Math.ceil(found.length / perPage)),
  };
}
