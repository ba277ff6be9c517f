import { expect, test } from "vitest";
import { fit, fitLine, utf8Bytes } from "./fit.ts";

test("text of exactly the limit stays whole, and one more is cut", () => {
  expect([fit("abcd", { max: 4 }), fit("abcde", { max: 4 })]).toEqual(["abcd", "abc…"]);
});

test("the ellipsis counts in the service's unit", () => {
  expect(fit("éééé", { max: 7, size: utf8Bytes })).toBe("éé…");
});

test("an escape is kept or dropped whole", () => {
  expect(fit("&&&", { max: 10, escaped: () => "&amp;" })).toBe("&amp;…");
});

test("control characters and half characters go, and a line has no breaks", () => {
  expect(fit("a\0\u001b\ud83d\r\nb", { max: 9 })).toBe("a\ufffd\nb");
  expect(fitLine("a\r\nb\u2028c", { max: 9 })).toBe("a b c");
});
