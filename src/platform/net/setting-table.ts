import type { Setting } from "./remote.ts";

/** A Markdown table for the docs, in which a cell is text or a list of settings. */
export function settingTable(headings: string[], rows: (string | Setting[])[][]): string {
  const describe = ({ key, optional, description }: Setting): string =>
    `\`${key}\`${optional ? " (optional)" : ""}: ${description}`;
  const cell = (content: string | Setting[]): string =>
    (typeof content === "string" ? content : content.map(describe).join("<br>")).replaceAll("|", "\\|");
  const line = (cells: (string | Setting[])[]): string => `| ${cells.map(cell).join(" | ")} |`;
  return [line(headings), `|${"---|".repeat(headings.length)}`, ...rows.map(line)].join("\n");
}
