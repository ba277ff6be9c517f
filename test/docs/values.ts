import schema from "../../charts/charon/values.schema.json" with { type: "json" };
import { program } from "../../src/local/programs.ts";
import { projectPath } from "../../src/local/project.ts";
import { run } from "../../src/local/run.ts";
import { commandsOf } from "./commands.ts";

function pathsIn({ properties = {}, additionalProperties }, prefix = "") {
  const named = [additionalProperties, ...(additionalProperties?.anyOf ?? [])].find((each) => each?.properties);
  return Object.entries({ ...properties, ...(named && { NAME: named }) }).flatMap(([key, child]) => [
    prefix + key,
    ...pathsIn(child, `${prefix}${key}.`),
  ]);
}

/** Every chart value, with `NAME` for a key of the user's choice. */
export const VALUES = pathsIn(schema);

/** What Helm has against these values. The issuer `pebble` is there, as in the local cluster. */
export async function helmFaults(args, input) {
  const pebble = "--set=issuers.pebble.directory=https://pebble.test";
  const command = ["template", projectPath("charts", "charon"), pebble, ...args];
  const { code, stderr } = await run(await program("helm"), command, { input });
  return code === 0 ? [] : [stderr];
}

export async function setFaults(page) {
  const settings = commandsOf(page).flatMap(({ words }) =>
    words.flatMap((word, index) => (word === "--set" ? words[index + 1] : /^--set=(.+)/.exec(word)?.[1]) ?? []),
  );
  return (await Promise.all(settings.map((setting) => helmFaults(["--set", setting])))).flat();
}

/** The first cells of the tables of values, in which `.tag` after `image.repository` stands for `image.tag`. */
export function tabledValues({ prose }) {
  const rows = [...prose.matchAll(/^\| value \| default \|.*\n((?:\|.*\n)+)/gm)].flatMap(([, body]) =>
    body.split("\n"),
  );
  return rows.flatMap((row) => {
    const names = [...(row.split("|")[1] ?? "").matchAll(/`(.+?)`/g)].map(([, name]) => name);
    return names
      .map((name) => (name.startsWith(".") ? names[0].replace(/\.\w+$/, name) : name))
      .flatMap((name) => [...new Set(["operator", "proxy"].map((part) => name.replace("COMPONENT", part)))]);
  });
}

export function tableFaults(page) {
  return tabledValues(page)
    .filter((name) => !VALUES.includes(name))
    .map((name) => `the chart has no value ${name}`);
}
