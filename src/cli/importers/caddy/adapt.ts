import { decodeText } from "../../../api/core.ts";
import { explainIssues } from "../../../api/rules.ts";
import { parseJson } from "../../../runtime/json.ts";
import type { Conversion } from "../conversion.ts";
import type { InputFile } from "../importer.ts";
import { type Apps, config } from "./config.ts";

export interface Adapted {
  json: string;
  warnings: string;
}

/** Has Caddy itself turn a Caddyfile into JSON. */
export type Adapter = (path: string, text: string) => Promise<Adapted>;

export async function readApps({ path, bytes }: InputFile, conversion: Conversion, adapt: Adapter): Promise<Apps> {
  const text = decodeText(bytes).replace(/\r\n?/g, "\n");
  if (text.includes("\0")) throw new Error(`${path} is not a Caddyfile: it is not text`);
  for (const name of new Set(text.match(/(?<=\{\$)\w+(?=\})/g))) {
    if (process.env[name] === undefined) conversion.note(path, `the variable ${name} is not set, so it is empty`);
  }
  const { json, warnings } = /^\s*\{\s*"/.test(text) ? { json: text, warnings: "" } : await adapt(path, text);
  if (warnings.includes("No files matching import")) conversion.note(path, "an import matches no file");
  const parsed = parseJson(json);
  if (parsed === undefined) throw new Error(`${path} is not valid JSON; it may be cut short`);
  const { data, error } = config.safeParse(parsed);
  if (error) throw new Error(`${path} has no Caddy sites: ${explainIssues(error, "config")}`);
  return data.apps;
}
