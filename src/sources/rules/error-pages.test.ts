import { expect, test } from "vitest";
import { errorPagesIn } from "./error-pages.ts";

const PAGE = "<p>Zurück für 5 €</p>\r\n";
const read = (fields) => errorPagesIn({ metadata: { namespace: "shop", name: "pages" }, ...fields });
const binary = (bytes) => ({ binaryData: { "5xx.html": bytes.toString("base64") } });

test.for([
  ["UTF-8", { data: { "5xx.html": PAGE } }],
  ["UTF-8 with a byte-order mark", { data: { "5xx.html": `\ufeff${PAGE}` } }],
  ["UTF-8 in binaryData", binary(Buffer.from(PAGE))],
  ["UTF-16LE", binary(Buffer.from(`\ufeff${PAGE}`, "utf16le"))],
  ["UTF-16BE", binary(Buffer.from(`\ufeff${PAGE}`, "utf16le").swap16())],
  ["UTF-16 without a mark", binary(Buffer.from(PAGE, "utf16le"))],
  ["Windows-1252", binary(Buffer.from(PAGE.replace("€", "\x80"), "latin1"))],
  ["a key in capitals", { data: { "5XX.HTML": PAGE } }],
])("a page in %s reads the same", ([, fields]) => {
  expect(read(fields).pages).toEqual({ "5xx": PAGE });
});

test.for([
  ["windows-1251", "Да"],
  ["no-such-charset", "Äà"],
])("a page that is not Unicode and declares %s reads as %s", ([charset, text]) => {
  const meta = `<meta charset="${charset}">`;
  expect(read(binary(Buffer.from(`${meta}\xc4\xe0`, "latin1"))).pages).toEqual({ "5xx": meta + text });
});

test("keys that name no error page are left alone, and take none of the limit", () => {
  const keys = ["404.html", "50x.html", "4xx.html", "maintenance.html", "200.html", "5x2.html", "502.html.bak"];
  const data = { ...Object.fromEntries(keys.map((key) => [key, "page"])), "logo.svg": "x".repeat(600_000) };
  expect(Object.keys(read({ data }).pages).sort()).toEqual(["404", "4xx", "50x", "maintenance"]);
});

test.for([
  ["has no page", {}],
  ["has the key 5xx.html in two spellings", { data: { "5xx.html": "a" }, binaryData: { "5XX.html": "" } }],
  ["has more than 100 placeholders in 502.html", { data: { "502.html": "{{ message }}".repeat(101) } }],
  ["has 513 KiB of pages", { data: { "404.html": "x".repeat(2 ** 18), "502.html": "x".repeat(2 ** 18) } }],
])("a ConfigMap that %s is refused", ([says, fields]) => {
  const message = expect.stringContaining(`spec.errorPages.configMap: ConfigMap "shop/pages" ${says}`);
  expect(read(fields)).toMatchObject({ stalled: true, message });
});
