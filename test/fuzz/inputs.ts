import * as fc from "fast-check";

/** Names that every object inherits, numbers at their limits, and what has a meaning in some syntax. */
const TOKENS = [
  ...["__proto__", "constructor", "toString", "$constructor", "null", "true", "NO", "~"],
  ...["0", "-1", "1.5", "1e999", "65536", "4294967296", "9007199254740993", "9".repeat(400)],
  ...[" ", "\t", "\n", "\r\n", "\0", "\ufeff", "\ud800", "\u2028", "é", "İ", "😀", "xn--"],
  ...["%", "%2f", "%00", "%ff", "..", "::", "{{", "}}", "&a ", "*a", "<<: ", "!!binary ", "!!set ", "---\n", "- "],
  ...`.,:;/\\*?#@$&=+-_|"'()[]{}<>`,
];
/** Long enough for quadratic time to run into the limit of `fuzz`. */
const PUMPED_LENGTH = 200_000;
export const DEEP = "[".repeat(20_000) + "]".repeat(20_000);

export const pumped = (piece) => "".padEnd(PUMPED_LENGTH, piece);

const token = fc.constantFrom(...TOKENS);
const place = fc.noBias(fc.nat(1_000_000));
const rarely = (usual, rare) => fc.noBias(fc.oneof({ weight: 24, arbitrary: usual }, { weight: 1, arbitrary: rare }));

const edit = fc.record({
  how: rarely(fc.constantFrom("insert", "insert", "word", "word", "delete", "repeat", "cut"), fc.constant("pump")),
  at: place,
  length: fc.integer({ min: 1, max: 12 }),
  token,
});

function edited(text, { how, at, length, token }) {
  const start = at % (text.length + 1);
  const [before, after] = [text.slice(0, start), text.slice(start)];
  const piece = after.slice(0, length);
  if (how === "insert") return before + token + after;
  if (how === "word")
    return before.slice(0, -40) + before.slice(-40).replace(/\w+$/, "") + token + after.replace(/^\w+/, "");
  if (how === "delete") return before + after.slice(length);
  if (how === "repeat") return before + piece + after;
  if (how === "cut") return before;
  return before + pumped(length > 6 ? token : piece) + after;
}

const someOf = (change) => fc.array(change, { minLength: 1, maxLength: 3 });
const mostly = (mutants, noise) => fc.oneof({ weight: 6, arbitrary: mutants }, { weight: 1, arbitrary: noise });

/** The samples with a few edits, and any text at all. */
export function textLike(...samples) {
  return mostly(
    fc.tuple(fc.constantFrom(...samples), someOf(edit)).map(([sample, edits]) => edits.reduce(edited, sample)),
    fc.oneof(fc.string({ unit: "binary" }), fc.string({ unit: token }), fc.constantFrom(...samples)),
  );
}

export function bytesLike(...samples) {
  const flipped = fc.tuple(fc.constantFrom(...samples), someOf(fc.tuple(place, fc.nat(255)))).map(([sample, flips]) => {
    const bytes = Buffer.from(sample);
    for (const [at, value] of flips) bytes[at % bytes.length] = value;
    return bytes;
  });
  const spliced = textLike(...samples.map((bytes) => bytes.toString("latin1"))).map((text) =>
    Buffer.from(text, "latin1"),
  );
  return mostly(
    fc.oneof(flipped, spliced),
    fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  );
}

const ODD_JSON = [
  ...["null", "true", "0", "-1", "0.5", "1e308", '""', "[]", "{}", "[null]", "[[]]", "[{}]"],
  ...['{"toString":1}', '[{"toString":1}]', '{"__proto__":{"polluted":1}}'],
];

const graft = fc.record({
  how: fc.constantFrom("edit", "edit", "edit", "odd", "odd", "token", "copy", "rename", "remove"),
  at: place,
  from: place,
  edit,
  odd: rarely(fc.constantFrom(...ODD_JSON), fc.constant(DEEP)),
});

function placesIn(value) {
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([key, child]) => [{ parent: value, key }, ...placesIn(child)]);
}

/** JSON text. Odd values are put in last, as text, since some are too deep for `JSON.stringify`. */
function grafted(sample, grafts) {
  const root = structuredClone(sample);
  const places = placesIn(root);
  for (const [number, { how, at, from, edit }] of grafts.entries()) {
    const [{ parent, key }, other] = [places[at % places.length], places[from % places.length]];
    const value = parent[key];
    if (how === "edit" && typeof value === "string") parent[key] = edited(value, edit);
    else if (how === "token") parent[key] = edit.token;
    else if (how === "copy") parent[key] = structuredClone(other.parent[other.key]);
    else if (how === "rename" || how === "remove") delete parent[key];
    else parent[key] = `<odd ${number}>`;
    if (how === "rename" && !Array.isArray(parent)) {
      Object.defineProperty(parent, edit.token, { value, enumerable: true, writable: true, configurable: true });
    }
  }
  return JSON.stringify(root).replace(/"<odd (\d)>"/g, (_, number) => grafts[number].odd);
}

/** The samples as well-formed JSON, and so YAML, with a few fields changed. It gets past the syntax to the meaning. */
export function jsonLike(...samples) {
  return mostly(
    fc.tuple(fc.constantFrom(...samples), someOf(graft)).map(([sample, grafts]) => grafted(sample, grafts)),
    fc.json(),
  );
}

/** For a database's `{ table: rows }`: the rows with a few cells changed, to any of SQLite's types. */
export function rowsLike(tables) {
  const cells = Object.entries(tables).flatMap(([table, rows]) =>
    rows.flatMap((row, position) =>
      Object.entries(row).map(([column, value]) => {
        const like = [
          textLike(String(value ?? "")),
          token,
          fc.constantFrom(null, 0, 1, 2, -1, 0.5, 1e308, 2n ** 62n, Buffer.of(255)),
        ];
        if (/^[[{]"|^\[\{"/.test(value)) like.push(jsonLike(JSON.parse(value)), jsonLike(JSON.parse(value)));
        return fc.oneof(...like).map((changed) => ({ table, position, column, value: changed }));
      }),
    ),
  );
  return fc.array(fc.noBias(fc.oneof(...cells)), { minLength: 1, maxLength: 6 });
}
