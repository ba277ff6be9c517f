import { Composer, type CST, type Document, Lexer, LineCounter, Parser } from "yaml";
import { Converter, type Dialect, InvalidYaml, type Location, TOO_DEEP } from "./values.ts";

export type YamlDocument = { value: unknown; location: Location } | InvalidYaml;

/** The parser only finds the structure. Its own check for duplicate keys takes quadratic time. */
const STRUCTURE_ONLY = {
  version: "1.1",
  schema: "failsafe",
  resolveKnownTags: false,
  merge: false,
  uniqueKeys: false,
  logLevel: "error",
} as const;

/**
 * The parser holds about 400 bytes for each token of a document until the document ends, so a much longer one would
 * exhaust Node's heap. This many are about 12 MiB of a List as kubectl prints it.
 */
const MOST_TOKENS_PER_DOCUMENT = 4_000_000;
/** The values of all documents are kept. This is more than 50 MiB of ordinary manifests have. */
const MOST_TOKENS = 20_000_000;
/** Far more open nodes than a value that the converter accepts can have. */
const MOST_OPEN_NODES = 1_000;
/** The rest of a text is not read after this many invalid documents. */
const MOST_INVALID_DOCUMENTS = 100;

/** Every command reads YAML through this. Time and memory are linear in the length of the text. */
export function readYaml(
  source: string,
  dialect: Dialect,
): { documents: YamlDocument[]; lineAt: (offset: number) => number } {
  const text = source.replace(/\r\n?/g, "\n").replace(/^\ufeff/gm, "");
  const lines = new LineCounter();
  const converter = new Converter(dialect, text.length);
  const documents: YamlDocument[] = [];
  let invalid = 0;
  try {
    for (const document of new Composer(STRUCTURE_ONLY).compose(syntaxOf(text, lines))) {
      const converted = convert(document, converter);
      documents.push(converted);
      if (converted instanceof InvalidYaml && ++invalid === MOST_INVALID_DOCUMENTS) break;
    }
  } catch (error) {
    // The parser reports every other fault in its result.
    if (error instanceof RangeError) documents.push(new InvalidYaml(0, TOO_DEEP));
    else if (error instanceof InvalidYaml) documents.push(error);
    else throw error;
  }
  return { documents, lineAt: (offset) => lines.linePos(offset).line || 1 };
}

function* syntaxOf(text: string, lines: LineCounter): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  let [tokens, documentStart] = [0, 0];
  for (const lexeme of new Lexer().lex(text)) {
    for (const token of parser.next(lexeme)) {
      if (token.type === "document") documentStart = tokens;
      yield token;
    }
    if (parser.stack.length > MOST_OPEN_NODES) throw new InvalidYaml(parser.offset, TOO_DEEP);
    if (++tokens > MOST_TOKENS) throw new InvalidYaml(parser.offset, "the file is too long; split it into several");
    if (tokens - documentStart > MOST_TOKENS_PER_DOCUMENT)
      throw new InvalidYaml(parser.offset, "the document is too long; split it into several");
  }
  yield* parser.end();
}

/** The parser's own messages can quote the text, which may be a Secret's, so only their codes are passed on. */
function convert({ errors: [error], contents }: Document.Parsed, converter: Converter): YamlDocument {
  if (error) return new InvalidYaml(error.pos[0], error.code.toLowerCase().replaceAll("_", " "));
  try {
    return converter.document(contents);
  } catch (fault) {
    if (fault instanceof InvalidYaml) return fault;
    throw fault;
  }
}
