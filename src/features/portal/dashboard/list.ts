import { html } from "hono/html";
import { z } from "zod";
import { type Listing, type ListQuery, pageOf } from "../model/listing.ts";
import type { PortalContext } from "../pages/context.ts";
import { hidden } from "../pages/forms.ts";
import type { Html } from "../pages/layout.ts";
import { type Column, live, table } from "./parts.ts";
import { type Wording, wordingOf } from "./wording.ts";

interface List<Row, Sort extends string> {
  label: string;
  rows: readonly Row[];
  listing: Listing<Row, Sort>;
  columns: Column<Row, NoInfer<Sort>>[];
  /** The sort order to use unless the URL gives one. */
  sort: NoInfer<Sort>;
  order?: ListQuery["order"];
}

const PER_PAGE = 50;

/** The search, order and page in the URL. An invalid value falls back to its default. */
function queryOf<Row, Sort extends string>(
  c: PortalContext,
  { listing, sort, order = "asc" }: List<Row, Sort>,
): ListQuery<Sort> {
  const schema = z.object({
    q: z.string().catch(""),
    sort: z.custom<Sort>((name) => Object.hasOwn(listing.sorts, String(name))).catch(sort),
    order: z.enum(["asc", "desc"]).catch(order),
    page: z.coerce.number().int().min(1).catch(1),
  });
  const asked = schema.parse(c.req.query());
  return { q: asked.q, sort: asked.sort, order: asked.order, page: asked.page, perPage: PER_PAGE };
}

function hrefOf({ q, sort, order, page }: ListQuery): string {
  return `?${new URLSearchParams({ ...(q && { q }), sort, order, ...(page > 1 && { page: String(page) }) })}`;
}

function heading<Row>(query: ListQuery, { title, sort }: Column<Row>): Html {
  if (!sort) return html`<th scope="col">${title}</th>`;
  const isSorted = sort === query.sort;
  const href = hrefOf({ ...query, sort, order: isSorted && query.order === "asc" ? "desc" : "asc", page: 1 });
  const direction = query.order === "asc" ? "ascending" : "descending";
  return html`<th scope="col" ${isSorted && html`aria-sort="${direction}"`}><a href="${href}">${title}</a></th>`;
}

function pager(t: Wording, query: ListQuery, pages: number): Html | undefined {
  if (pages === 1 && query.page === 1) return undefined;
  const to = (page: number, text: string): Html =>
    html`<a class="button quiet" href="${hrefOf({ ...query, page })}">${text}</a>`;
  return html`<nav class="row" aria-label="${t.pages}">
    ${query.page > 1 && to(Math.min(query.page - 1, pages), t.previous)}
    <span class="muted">${query.page} / ${pages}</span>
    ${query.page < pages && to(query.page + 1, t.next)}</nav>`;
}

/** A live table whose search, order and page are in the URL. */
export function list<Row, Sort extends string>(c: PortalContext, options: List<Row, Sort>): Html {
  const t = wordingOf(c);
  const query = queryOf(c, options);
  const { rows, pages } = pageOf(options.rows, options.listing, query);
  return html`<form class="row" role="search">${hidden({ sort: query.sort, order: query.order })}
      <input type="search" name="q" value="${query.q}" aria-label="${t.search}"><button class="quiet">${t.search}</button>
    </form>
    ${live([table(t, options.label, options.columns, rows, (column) => heading(query, column)), pager(t, query, pages)])}`;
}
