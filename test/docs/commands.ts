import project from "../../package.json" with { type: "json" };
import { charonCommand } from "../../src/cli/program.ts";

const WORD = /(?:"[^"]*"|'[^']*'|[^\s"'|;&()<>])+|[|;&()<>]/g;
const SPELLINGS = [
  [/\b(npx charon|node bin\/charon\.js|kubectl charon)(?= )/g, "charon"],
  [/\bnpm start -- /g, "charon local up "],
];

/** The simple commands of a shell line, each as its words. */
function split(line) {
  const spelled = SPELLINGS.reduce((text, [from, to]) => text.replace(from, to), line.replace(/(^|\s)#.*/, ""));
  const commands = [[]];
  for (const word of spelled.match(WORD) ?? []) {
    if (/^[|;&()<>]$/.test(word)) commands.push([]);
    else if (commands.at(-1).length > 0 || !/^[A-Z_]+=/.test(word)) commands.at(-1).push(word.replace(/["']/g, ""));
  }
  return commands;
}

function linesOf({ language, body }) {
  const lines = body.replaceAll("\\\n", " ").split("\n");
  if (language === "console") return lines.filter((line) => line.startsWith("$ ")).map((line) => line.slice(2));
  return ["sh", "bash", "shell"].includes(language) ? lines : [];
}

/** A block's commands must be whole. Prose may name one without its arguments. */
export function commandsOf({ blocks, spans }) {
  return [
    ...blocks.flatMap(linesOf).flatMap((line) => split(line).map((words) => ({ words, isWhole: true }))),
    ...spans.flatMap((span) => split(span).map((words) => ({ words, isWhole: false }))),
  ];
}

/** Leaves the real parser in place, but it throws instead of exiting, and runs nothing. */
function disarm(command, isWhole) {
  command.exitOverride().configureOutput({ writeOut() {}, writeErr() {} });
  if (command.commands.length === 0) command.action(() => {});
  for (const child of command.commands) disarm(child, isWhole);
  for (const option of command.options) option.mandatory &&= isWhole;
  for (const argument of command.registeredArguments) argument.required &&= isWhole;
  return command;
}

function charonFault(args, isWhole) {
  try {
    disarm(charonCommand(), isWhole).parse(args, { from: "user" });
  } catch ({ code, exitCode, message }) {
    const isPlaceholder = code === "commander.invalidArgument" && /'[A-Z]+' is invalid/.test(message);
    const isMention = !isWhole && (isPlaceholder || code === "commander.help");
    if (exitCode !== 0 && !isMention) return message;
  }
}

function faultOf([program, ...args], isWhole) {
  if (program === "charon") return charonFault(args, isWhole);
  if (program === "npm" && args[0] === "run" && !Object.hasOwn(project.scripts, args[1])) return "no such script";
}

export function commandFaults(page) {
  return commandsOf(page).flatMap(({ words, isWhole }) => {
    const fault = faultOf(words, isWhole);
    return fault ? [`${words.join(" ")}: ${fault}`] : [];
  });
}
