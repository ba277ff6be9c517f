import { parseAllDocuments } from "yaml";
import { program } from "../../src/local/programs.ts";
import { projectPath } from "../../src/local/project.ts";
import { run, succeeded } from "../../src/local/run.ts";

/** Returns a function that finds an object of the rendering by its kind and name. */
export async function render(values = {}, ...flags) {
  const args = ["template", "charon", projectPath("charts", "charon"), "--values=-", ...flags];
  const text = succeeded("helm", await run(await program("helm"), args, { input: JSON.stringify(values) }));
  const all = parseAllDocuments(text).map((document) => document.toJS());
  return (kind, name) => all.find((object) => object?.kind === kind && (!name || object.metadata.name === name));
}

export const podOf = (find, component) => find("Deployment", `charon-${component}`).spec.template;
