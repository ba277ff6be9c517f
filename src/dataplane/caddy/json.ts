import type { HeaderEdits } from "../../api/fields.ts";

export type Matcher = Record<string, unknown>;

export interface Handler {
  handler: string;
  [option: string]: unknown;
}

export interface CaddyRoute {
  /** Any one of these must match, each in all its parts. */
  match?: Matcher[];
  handle: Handler[];
}

/** Caddy expands `{...}` in most strings, `{env.X}` and `{file.X}` among them. All of a user's text goes through here. */
export function literal(text: string): string {
  return text.replace(/[{}]/g, "\\$&");
}

export function not(matcher: Matcher): Matcher {
  return { not: [matcher] };
}

export function subroute(routes: CaddyRoute[]): Handler {
  return { handler: "subroute", routes };
}

export function varIs(name: string, value: string): Matcher {
  return { vars: { [name]: [value] } };
}

/** Answers with the error page for a status. The name of a gate tells a monitor that this is not the app's answer. */
export function errorPage(status: number, gate?: string): Handler {
  return { handler: "charon_refuse", status, gate };
}

/** The user's edits on top of ours, whose values may hold placeholders. Names compare in any letter case. */
export function headerOps(user: HeaderEdits, ours: Partial<HeaderEdits> = {}): object | undefined {
  const typed = Object.entries(user.set).map(([name, value]) => [name, literal(value)] as const);
  const values = new Map<string, string | undefined>();
  for (const name of ours.remove ?? []) values.set(canonicalName(name), undefined);
  for (const [name, value] of Object.entries(ours.set ?? {})) values.set(canonicalName(name), value);
  for (const name of user.remove) values.set(canonicalName(name), undefined);
  for (const [name, value] of typed) values.set(canonicalName(name), value);
  const set = [...values].flatMap(([name, value]) => (value === undefined ? [] : [[name, [value]]]));
  const remove = [...values].flatMap(([name, value]) => (value === undefined ? name : []));
  if (values.size === 0) return undefined;
  return { set: set.length > 0 ? Object.fromEntries(set) : undefined, delete: remove.length > 0 ? remove : undefined };
}

function canonicalName(name: string): string {
  return name.toLowerCase().replace(/(^|-)[a-z]/g, (start) => start.toUpperCase());
}
