import { expect, test } from "vitest";
import { parseManifests } from "./documents.ts";
import { readYaml } from "./read.ts";
import { ALL_TEXT, InvalidYaml, KUBECTL } from "./values.ts";
import { yamlForKubectl } from "./write.ts";

function read(text, dialect = KUBECTL) {
  const [document] = readYaml(text, dialect).documents;
  return document instanceof InvalidYaml ? `refused: ${document.message}` : document.value;
}

// The expected values are what kubectl 1.34 prints for `kubectl label --local -o json`.
const NOT_TEXT = [
  ["y", true],
  ["NO", false],
  ["~", null],
  ["0o17", 15],
  ["017", 15],
  ["08", 8],
  ["0XfF", 255],
  ["-0b11", -3],
  ["1__0_", 10],
  ["1e3", 1000],
  ["+.5", 0.5],
  ["1.", 1],
];
const TEXT = "e1 E5 . -. .e1 _1 0x 0b2 1e 1e999 yEs 190:20:30 2026-01-01 0x1FFFFFFFFFFFFFFFF = <<".split(" ");

test.for([...NOT_TEXT, ...TEXT.map((text) => [text, text])])("%s is read as kubectl reads it", ([text, value]) => {
  expect(read(`a: ${text}`)).toEqual({ a: value });
});

test.for([
  ["{on: 1, 0x10: 2, 1.50: 3, 1e7: 4, e1: 5}", { true: 1, 16: 2, 1.5: 3, "1e+07": 4, e1: 5 }],
  ["['1', !!str 1, !!int '1', !!float 1, !other 1, !!binary aGk=]", ["1", "1", 1, 1, "1", "hi"]],
  ["{a: 1, <<: {a: 2, b: 2}, b: 3}", { a: 2, b: 3 }],
  ["{<<: [{a: 1}, {a: 2, b: 2}], '<<': 3}", { a: 1, b: 2, "<<": 3 }],
  ["[&a 1, [&a 2], *a]", [1, [2], 2]],
])("%s is read as kubectl reads it", ([text, value]) => {
  expect(read(text)).toEqual(value);
});

test.for([
  ["a: .inf", "not finite"],
  ["a: !!int 1.5", "does not fit its tag"],
  ["~: 1", "a key must be text"],
  ["{a: 1, a: 2}", "duplicate key"],
  ["<<: 1", "a merge key needs a map"],
  ["&a [*a]", "inside its own anchor"],
  ["[".repeat(300) + "]".repeat(300), "too deep"],
  ["[".repeat(100_000), "too deep"],
])("%$ is refused with its cause", ([text, cause]) => {
  expect(read(text)).toContain(cause);
});

/** Each of thirty anchors holds the one before it nine times. */
function nestedAliases(innermost, wrap) {
  const level = (n) => `a${n + 1}: &a${n + 1} ${wrap(Array(9).fill(`*a${n}`).join(","))}`;
  return [`a0: &a0 ${innermost}`, ...Array.from({ length: 30 }, (_, n) => level(n))].join("\n");
}

test.for([
  ["an empty list", nestedAliases("[]", (aliases) => `[${aliases}]`)],
  ["an empty map", nestedAliases("{}", (aliases) => `[${aliases}]`)],
  ["merge keys", nestedAliases("{}", (aliases) => `{<<: [${aliases}]}`)],
  ["a long text", `- &a ${"x".repeat(100_000)}\n${"- *a\n".repeat(1_000)}`],
])("aliases to %s that expand too far are refused", ([, text]) => {
  for (const dialect of [KUBECTL, ALL_TEXT]) expect(read(text, dialect)).toContain("aliases expand too far");
});

test("one anchor may be used thousands of times", () => {
  const list = read(`- &a {interval: 30s, tags: [a, b]}\n${"- {<<: *a, name: x}\n".repeat(3_000)}`);
  expect(list.at(-1)).toEqual({ interval: "30s", tags: ["a", "b"], name: "x" });
});

test("a refused document does not hide those after it, which keep their lines", () => {
  const { manifests, problems } = parseManifests({ file: "f", text: "a: *none\n---\nb:\n  - 1\n  - c: 2\n" });
  expect(problems).toMatchObject([{ line: 1 }]);
  expect([[], ["b", 0], ["b", 1, "c", "d"]].map((path) => manifests[0].place(path).line)).toEqual([3, 4, 5]);
});

test("for Gatus every scalar stays text, and a written field wins over a merged one", () => {
  expect(read("{a: 0123, <<: {a: x, b: NO}}", ALL_TEXT)).toEqual({ a: "0123", b: "NO" });
});

test("text that kubectl would take for something else is written in quotes", () => {
  const value = Object.fromEntries(NOT_TEXT.map(([text]) => [text, text]));
  expect(read(yamlForKubectl(value))).toEqual(value);
});
