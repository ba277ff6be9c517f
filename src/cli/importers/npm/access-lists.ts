import { hash } from "node:crypto";
import { encodeBase64, hashSync } from "bcryptjs";
import { ACCESS_LISTS } from "../../../api/access-list.ts";
import { parsePrefix } from "../../../api/address.ts";
import type { Conversion } from "../conversion.ts";
import { flagOf, textOf } from "../row.ts";
import type { Row, Tables } from "../sqlite.ts";
import { admittedRanges } from "./first-match.ts";

/**
 * Imports the access lists, and returns each AccessList's name by its database ID. A list that cannot be carried over
 * completely is left out.
 */
export function importAccessLists(tables: Tables, conversion: Conversion): Map<string, string> {
  const byList = (table: string): Map<string, Row[]> => Map.groupBy(tables(table), (row) => textOf(row.access_list_id));
  const [clients, users] = [byList("access_list_client"), byList("access_list_auth")];
  const names = new Map<string, string>();
  for (const list of tables("access_list").filter((row) => !flagOf(row.is_deleted))) {
    const id = textOf(list.id);
    const name = importList(list, clients.get(id) ?? [], users.get(id) ?? [], conversion);
    if (name) names.set(id, name);
  }
  return names;
}

function importList(list: Row, clients: Row[], users: Row[], conversion: Conversion): string | undefined {
  const name = textOf(list.name);
  const label = `access list ${textOf(list.id)} (${name})`;
  const rules = clients.flatMap(({ address, directive }) => {
    const prefixes =
      textOf(address).toLowerCase() === "all" ? ["0.0.0.0/0", "::/0"] : [parsePrefix(textOf(address)) ?? ""];
    return prefixes.map((prefix) => ({ prefix, allow: textOf(directive).toLowerCase() === "allow" }));
  });
  const usable = users.filter(({ username, password }) => /^[^:#\s][^:\r\n]*$/.test(textOf(username)) && password);
  if (rules.some(({ prefix }) => !prefix) || (users.length > 0 && usable.length === 0)) {
    conversion.note(label, "left out, as it has a client that is no address, or no user with a name and a password");
    return undefined;
  }
  if (usable.length < users.length) conversion.note(label, "users without a usable name or password are left out");
  if (usable.length > 0 && flagOf(list.pass_auth))
    conversion.note(label, "the password is not passed on to the upstream");
  const auth = usable.map((user) => htpasswdLine(label, user)).join("");
  const basicAuth = auth
    ? { secret: conversion.addSecret(`${name}-htpasswd`, { auth }), satisfy: flagOf(list.satisfy_any) ? "Any" : "All" }
    : undefined;
  const allow = rules.length > 0 ? { addresses: admittedRanges(rules) } : undefined;
  return conversion.add(ACCESS_LISTS, { label, name, spec: { allow, basicAuth } });
}

/** The salt comes from the list and the user, so that importing again gives the same file. */
function htpasswdLine(list: string, { username, password, created_on: created }: Row): string {
  const salt = encodeBase64(hash("sha256", `${list} ${textOf(username)} ${textOf(created)}`, "buffer"), 16);
  return `${textOf(username)}:${hashSync(String(password), `$2b$10$${salt}`)}\n`;
}
