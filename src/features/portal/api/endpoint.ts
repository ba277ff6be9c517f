import { z } from "zod";
import type { CharonUser, Role } from "../../../api/charon-user.ts";
import { type Listing, pageOf } from "../model/listing.ts";
import type { Portal } from "../pages/context.ts";

export const API_ROOT = "/api/v1";

interface Call<Query> {
  portal: Portal;
  user: CharonUser;
  query: Query;
  /** The `namespace/name` in the request's path, if the route has those parameters. */
  key: string;
}

/** One route of the API. Its handler and the OpenAPI document are both made from this. */
export interface Endpoint<Query extends z.ZodObject = z.ZodObject, Body extends z.ZodType = z.ZodType> {
  method?: "post";
  /** The path under API_ROOT. */
  path: string;
  summary: string;
  /** The roles that may call it. The default is the roles that have the dashboard. */
  roles?: Role[];
  status?: 202;
  query: Query;
  body: Body;
  /** Makes the response body. Returning undefined answers 404. */
  answer(call: Call<z.output<Query>>): z.output<Body> | undefined | Promise<z.output<Body> | undefined>;
}

export function endpoint<Query extends z.ZodObject, Body extends z.ZodType>(
  definition: Endpoint<Query, Body>,
): Endpoint {
  return definition;
}

/** A handler throws this for a query value that the schema could not check. It answers 400. */
export class BadQuery extends Error {}

export const NO_QUERY = z.object({});

type ListFields<Sort extends string> = {
  q: z.ZodOptional<z.ZodString>;
  sort_by: z.ZodType<Sort>;
  order: z.ZodType<"asc" | "desc">;
  page: z.ZodType<number>;
  per_page: z.ZodType<number>;
};

export function listQuery<Row, Sort extends string>(
  { sorts }: Listing<Row, Sort>,
  sort: NoInfer<Sort>,
  order: "asc" | "desc",
): z.ZodObject<ListFields<Sort>> {
  const names = Object.keys(sorts) as Sort[];
  return z.object({
    q: z.string().max(200).optional().describe("Search words that an item must all contain, in any letter case."),
    sort_by: z.literal(names).default(sort as z.core.util.NoUndefined<Sort>),
    order: z.enum(["asc", "desc"]).default(order),
    page: z.coerce.number().int().min(1).default(1),
    per_page: z.coerce.number().int().min(1).max(1_000).default(50),
  });
}

export const meta = z.object({
  page: z.int(),
  per_page: z.int(),
  total: z.int().describe("The number of matching items on all pages together."),
});

export function listed<Row, Sort extends string>(
  all: readonly Row[],
  listing: Listing<Row, Sort>,
  { q, sort_by: sort, order, page, per_page }: z.output<z.ZodObject<ListFields<NoInfer<Sort>>>>,
): { rows: Row[]; meta: z.output<typeof meta> } {
  const { rows, total } = pageOf(all, listing, { q, sort: sort as Sort, order, page, perPage: per_page });
  return { rows, meta: { page, per_page, total } };
}
