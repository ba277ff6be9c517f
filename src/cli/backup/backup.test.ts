import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { moved, parseContents } from "./contents.ts";
import { unseal } from "./envelope.ts";
import { readPassphrase } from "./files.ts";

// Never regenerate it: it stands for the backups that people already have.
const file = readFileSync(new URL("version-1.backup", import.meta.url));

test("a version-1 backup opens, and moves to another install", async () => {
  const { keys, resources } = moved(parseContents(await unseal(file, "fixture")), { namespace: "edge", name: "gate" });
  expect(keys[0].metadata).toEqual({ namespace: "edge", name: "gate-internal-ca" });
  expect(resources[0]).toMatchObject({ metadata: { namespace: "shop" }, spec: { accessLists: ["edge/office"] } });
});

test("a backup's ConfigMaps and bypass lists move with the install, and an older backup has none", async () => {
  const older = parseContents(await unseal(file, "fixture"));
  expect(older.configMaps).toEqual([]);
  const metadata = { namespace: older.install.namespace, name: "pages" };
  const spec = { maintenance: { bypass: [`${older.install.namespace}/office`] } };
  const backup = { ...older, configMaps: [{ metadata }], resources: [{ kind: "ProxyHost", metadata, spec }] };
  expect(moved(backup, { namespace: "edge", name: "gate" })).toMatchObject({
    configMaps: [{ metadata: { namespace: "edge", name: "pages" } }],
    resources: [{ spec: { maintenance: { bypass: ["edge/office"] } } }],
  });
});

test.each([
  ["passphrase is wrong", file],
  ["truncated", file.subarray(0, -1)],
  ["truncated", file.subarray(0, 9)],
  ["not a Charon backup", Buffer.from("kind: List")],
  ["newer charon", Buffer.from(file).fill(2, 9, 10)],
])("a file that cannot be opened says why: %s", async (message, bytes) => {
  await expect(unseal(bytes, "other")).rejects.toThrow(message);
});

test.each(["utf8", "utf16le"])("a passphrase file in %s may have a BOM and a final newline", async (encoding) => {
  const dir = mkdtempSync(join(tmpdir(), "charon-passphrase-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  writeFileSync(join(dir, "file"), "\ufeffsésame \r\n", encoding);
  expect(await readPassphrase(join(dir, "file"))).toBe("sésame ");
});
