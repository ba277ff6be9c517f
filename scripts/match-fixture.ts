import { location } from "../src/api/location.ts";
import { matchJson } from "../src/dataplane/caddy/rules.ts";
import { meets, type RequestDetails } from "../src/model/conditions.ts";
import { isTooLongToRead } from "../src/model/path-text.ts";
import { isAmbiguousFor, resembles, ruleAt } from "../src/model/request-path.ts";
import { matchOf } from "../src/sources/rules/match.ts";

const LOCATIONS = [
  { path: "/a" },
  { path: "/a/k", caseSensitive: true },
  { path: "/a/k", match: "Exact" },
  { path: "/a/", match: "Exact", caseSensitive: true },
  { path: "/a", match: "StartsWith" },
  { path: "/a/k", match: "StartsWith", caseSensitive: true },
  { path: "^/a/k$", match: "Regex" },
  { path: "^/a/[^/]*/k$", match: "Regex", caseSensitive: true },
  { path: "^/[^a-z]/k$", match: "Regex", caseSensitive: true },
  { path: "^/a/.*k$", match: "Regex" },
  { path: "\\.k$", match: "Regex" },
  { path: "/", when: { methods: ["get"] } },
  { path: "/", when: { methods: ["POST"], headers: { "x-a": "b" } } },
  { path: "/", when: { cookies: { a: "b" } } },
  { path: "/", when: { query: { a: "b c" } } },
];

const STARTS = ["/a", "/A", "//%61", "/;x%2Fy/a"];
const JOINTS = ["/", "", "//", "%2F", "%5c", ";x/", "/x%2Fy/", "/%0A/", "/x;."];
const ENDS = ["k", "%E2%84%AA", "k/", "k;x", "kx"];

const HEADERS = [
  ["X-A", "b"],
  ["x-a", "B"],
  ["Cookie", 'x=1; a="b"'],
  ["Cookie", "a=c;a=b"],
  ["Cookie", "aa=b"],
];
const QUERIES = ["a=b+c", "x&%61=b%20c", "a=x&a=b+c", "a=b", "x=a=b+c"];

interface Sample extends Partial<RequestDetails> {
  path: string;
}

const SAMPLES: Sample[] = [
  ...STARTS.flatMap((start) => JOINTS.flatMap((joint) => ENDS.map((end) => ({ path: start + joint + end })))),
  ...["/", "/a", "/a/", "/A/"].map((path) => ({ path })),
  ...["HEAD", "post", "PUT"].flatMap((method) =>
    HEADERS.map(([name = "", value = ""]) => ({ path: "/", method, headers: [{ name, value }] })),
  ),
  ...QUERIES.map((query) => ({ path: "/", query })),
  { path: `/${"a//b;c%2F".repeat(400)}` },
];

/**
 * What the model says of many spellings of some requests. proxy/internal/match holds the proxy to it, so that
 * `charon explain` stays true. A verdict has a letter for each match: T if it takes the request, g if it guards it, and
 * ? if the path is ambiguous for it.
 */
export function matchFixture(): string {
  const matches = LOCATIONS.map((one) => matchOf(location.parse(one)));
  const cases = SAMPLES.map((sample) => {
    const details = { method: "GET", headers: [], query: "", ...sample };
    const letters = matches.map((match) => {
      if (ruleAt([{ match }], sample.path, details)) return isAmbiguousFor(match.path, sample.path) ? "?" : "T";
      return meets(match.when, details) && resembles(match.path, sample.path) ? "g" : ".";
    });
    return { ...sample, verdict: isTooLongToRead(sample.path) ? "too long" : letters.join("") };
  });
  const lines = (items: object[]): string => items.map((item) => `    ${JSON.stringify(item)}`).join(",\n");
  return `{\n  "matches": [\n${lines(matches.map(matchJson))}\n  ],\n  "cases": [\n${lines(cases)}\n  ]\n}\n`;
}
