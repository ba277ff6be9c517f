import { existsSync, globSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { projectPath } from "../../src/local/project.ts";

const FENCE = /^( *)(`{3,}|~{3,})(\S*).*\n([\s\S]*?)^ *\2$/gm;
const SOURCE_PATH = /^(bench|charts|docs|examples|operator|proxy|schemas|scripts|src|test|tools)\/[\w./-]*$/;

/** A Markdown page, split into its fenced blocks, its prose, and the code spans of that prose. */
export function pageOf(path, text = readFileSync(projectPath(path), "utf8")) {
  const blocks = [...text.matchAll(FENCE)].map(([, indent, , language, body]) => ({
    language,
    body: body.replace(new RegExp(`^${indent}`, "gm"), ""),
  }));
  const prose = text.replace(FENCE, "");
  const spans = [...prose.matchAll(/`([^`]+)`/g)].map(([, span]) => span.replaceAll("\n", " "));
  return { path, text, blocks, prose, spans };
}

export const PAGES = globSync(["*.md", "{docs,examples,operator,charts}/**/*.md"], { cwd: projectPath() })
  .sort()
  .map((path) => pageOf(path));

/** As GitHub makes them. */
function anchorsOf({ prose }) {
  return [...prose.matchAll(/^#+ (.+)$/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\p{L}\d _-]/gu, "")
      .replaceAll(" ", "-"),
  );
}

/** The relative links of a page, with paths from the project's root. */
export function linksOf({ path, prose }) {
  return [...prose.matchAll(/\]\((?![a-z]+:)([^)#\s]*)(?:#([^)\s]*))?\)/g)].map(([, file, anchor]) => ({
    file: file ? join(dirname(path), file) : path,
    anchor,
  }));
}

export function linkFaults(page) {
  return linksOf(page).flatMap(({ file, anchor }) => {
    if (!existsSync(projectPath(file))) return [`there is no file ${file}`];
    if (!anchor || anchorsOf(file === page.path ? page : pageOf(file)).includes(anchor)) return [];
    return [`${file} has no heading #${anchor}`];
  });
}

export function pathFaults({ spans, blocks }) {
  return [...spans, ...blocks.filter(({ language }) => language === "sh").map(({ body }) => body)]
    .flatMap((code) => code.split(/\s+/))
    .filter((word) => SOURCE_PATH.test(word) && !existsSync(projectPath(word)))
    .map((word) => `there is no file ${word}`);
}
