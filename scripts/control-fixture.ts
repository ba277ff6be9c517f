import type { z } from "zod";
import { bucketOf, digestsOf } from "../src/dataplane/fleet/buckets.ts";
import { Desired } from "../src/dataplane/fleet/desired.ts";
import * as protocol from "../src/dataplane/fleet/protocol.ts";
import type { Row } from "../src/dataplane/plan/rows.ts";

interface Exchange {
  name: string;
  method: string;
  path: string;
  body?: string;
  status: number;
  answer?: unknown;
}

const ROWS: Row[] = [
  { table: "addressSets", key: "team/office:allow", value: { prefixes: ["192.0.2.0/24"] } },
  { table: "challenges", key: "token", value: {} },
  {
    table: "sites",
    key: "team/a",
    value: { domains: ["a.test"], http2: true, routes: [{ handle: [{ handler: "static_response", body: "größer" }] }] },
  },
];
const REFUSAL = "domain and keyAuthorization are required";

function checked<T extends z.ZodType>(schema: T, message: z.input<T>): z.output<T> {
  return schema.parse(message);
}

function post(path: string, body: object): Pick<Exchange, "method" | "path" | "body"> {
  return { method: "POST", path, body: JSON.stringify(body) };
}

function apply(changes: protocol.Change[], complete: boolean): Pick<Exchange, "method" | "path" | "body"> {
  const body = protocol.encodeBatch(changes, complete);
  protocol.batch.parse(JSON.parse(body));
  return { method: "POST", path: "/apply", body };
}

/**
 * A conversation with a new proxy, made with the operator's schemas and encoder. proxy/protocol_test.go sends each
 * request, and expects each answer, apart from session ids, features and empty tables.
 */
export function controlFixture(): string {
  const desired = new Desired();
  desired.update(ROWS, []);
  const puts = [...desired.ids()].map((id) => ({ id, payload: desired.payloadFor(id, new Set()) }));
  const hash = (id: string): string => desired.hashOf(id) ?? "";
  const tables = {
    challenges: { token: { hash: hash("challenges:token"), error: REFUSAL } },
    sites: { "team/a": { hash: hash("sites:team/a") } },
  };
  const claim = (holder: string, transitions: number): protocol.Claim =>
    checked(protocol.claim, { holder, transitions, holdMs: 600_000 });
  const offer = checked(protocol.offer, { revision: 1234 });
  const opened = (inventory: protocol.Inventory & { digests?: string[] }): Pick<Exchange, "status" | "answer"> => ({
    status: 200,
    answer: checked(protocol.opened, { ...inventory, session: "", protocol: 2, features: [] }),
  });
  const denied = (reason: string, error: string): Pick<Exchange, "status" | "answer"> => ({
    status: 409,
    answer: checked(protocol.denial, { reason, error, transitions: 7 }),
  });
  const exchanges: Exchange[] = [
    { name: "a leader opens a session", ...post("/session", claim("a", 7)), ...opened({ synced: false, tables: {} }) },
    {
      name: "a standby waits for the leader",
      ...post("/fill", offer),
      ...denied("Busy", "another operator is filling this proxy"),
    },
    {
      name: "the first part of a sync has a row that is refused",
      ...apply(puts, false),
      status: 200,
      answer: checked(protocol.applied, { errors: [{ table: "challenges", key: "token", error: REFUSAL }] }),
    },
    {
      name: "the last part deletes a row",
      ...apply([{ id: "addressSets:team/office:allow", payload: undefined }], true),
      status: 200,
      answer: checked(protocol.applied, { errors: [] }),
    },
    {
      name: "the tables can be read",
      method: "GET",
      path: "/tables",
      status: 200,
      answer: checked(protocol.inventory, { synced: true, tables }),
    },
    {
      name: "one bucket can be read",
      method: "GET",
      path: `/tables?buckets=${bucketOf("sites:team/a")}`,
      status: 200,
      answer: checked(protocol.inventory, { synced: true, tables: { sites: tables.sites } }),
    },
    {
      name: "a standby is not needed",
      ...post("/fill", offer),
      ...denied("Filled", "this proxy has had a complete sync"),
    },
    {
      name: "a deposed leader is fenced",
      ...post("/session", claim("b", 6)),
      ...denied("Fenced", "another leader has opened a session with this transition count or a higher one"),
    },
    {
      name: "an operator of version 1 waits for the leader to go",
      method: "POST",
      path: "/session",
      ...denied("Busy", "a leader that sent its Lease's transition count holds the session"),
    },
    { name: "the session is still current", method: "GET", path: "/session", status: 204 },
    { name: "the leader gives the session up", method: "DELETE", path: "/session", status: 204 },
    { name: "an operator of version 1 leads", method: "POST", path: "/session", ...opened({ synced: true, tables }) },
    {
      name: "the refused row is deleted",
      ...apply([{ id: "challenges:token", payload: undefined }], true),
      status: 200,
      answer: checked(protocol.applied, { errors: [] }),
    },
    {
      name: "a new leader gets the digests that it computes itself",
      ...post("/session?digests=true", claim("c", 8)),
      ...opened({ synced: true, tables: {}, digests: digestsOf(new Map([["sites:team/a", tables.sites["team/a"]]])) }),
    },
  ];
  return `${JSON.stringify(exchanges, null, 2)}\n`;
}
