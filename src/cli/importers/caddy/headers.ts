import { z } from "zod";
import { type HeaderEdits, headerName } from "../../../api/fields.ts";
import type { Findings } from "./config.ts";
import type { Edits, Outcome } from "./outcome.ts";

const values = z.record(z.string(), z.array(z.string())).default({});
const operations = z
  .object({
    set: values,
    add: values,
    delete: z.array(z.string()).default([]),
    replace: z.record(z.string(), z.unknown()).default({}),
    require: z.unknown().optional(),
  })
  .prefault({});
const directions = z.object({ request: operations, response: operations }).prefault({});

export const PLACEHOLDER = /\{[\w.-]+\}/;
const SENT_BY_CHARON = /^x-(real-ip|forwarded-(for|proto|host|port))$/;
const CREDENTIAL = /auth|cookie|token|secret|key|passw/;

/** A request header whose value cannot be carried over is removed, so that no client can supply it instead. */
export function editHeaders(json: unknown, outcome: Outcome, { lost, notes }: Findings): void {
  const parsed = directions.parse(json);
  for (const side of ["request", "response"] as const) {
    const { set, add, delete: removed, replace, require } = parsed[side];
    const unsupported = side === "request" ? lost : notes;
    for (const name of Object.keys(replace))
      unsupported.add(`the replacement in ${side} header ${name} is not carried over`);
    for (const name of removed) {
      if (headerName.safeParse(name).success) outcome[side][name.toLowerCase()] = null;
      else unsupported.add(`removing the ${side} headers ${name} is not carried over`);
    }
    for (const [typed, list] of Object.entries({ ...add, ...set })) {
      const [name, value] = [typed.toLowerCase(), list.join(", ")];
      const varies = PLACEHOLDER.test(value);
      if (side === "request" && varies && SENT_BY_CHARON.test(name)) {
        if (!/^\{http\.request\.(remote\.host|scheme|host|hostport|port)\}$/.test(value)) {
          notes.add(`request header ${typed} gets Charon's own value`);
        }
      } else if (side === "request" && name === "host") outcome.request.host = value;
      else if (side === "request" && varies && /^(connection|upgrade)$/.test(name)) continue;
      else if (varies || (side === "request" ? CREDENTIAL.test(name) : name === "set-cookie")) {
        if (side === "request") outcome.request[name] = null;
        const reason = varies ? "has a placeholder" : "may be a secret";
        notes.add(`${side} header ${typed} is ${side === "request" ? "removed" : "not set"}, as its value ${reason}`);
      } else {
        if (require || typed in add) notes.add(`${side} header ${typed} is always set, replacing any other value`);
        outcome[side][name] = value;
      }
    }
  }
}

/** Charon edits headers for a whole host, so only what all its paths agree on is set. */
export function sharedEdits(side: "request" | "response", all: Edits[], { notes }: Findings): HeaderEdits {
  const edits: HeaderEdits = { set: {}, remove: [] };
  for (const name of new Set(all.flatMap(Object.keys))) {
    const value = all[0]?.[name];
    const agreed = all.every((other) => other[name] === value);
    if (agreed && typeof value === "string") edits.set[name] = value;
    else if (agreed || side === "request") edits.remove.push(name);
    if (!agreed)
      notes.add(`${side} header ${name} differs by path, so it is ${side === "request" ? "removed" : "left alone"}`);
  }
  return edits;
}
