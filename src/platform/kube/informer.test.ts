import { addAbortSignal, PassThrough } from "node:stream";
import { expect, onTestFinished, test } from "vitest";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import { Informer } from "./informer.ts";

/** An informer of 200 hosts, on a server whose watches bring nothing, not even a bookmark. */
async function withoutBookmarks() {
  const versions = new Map(Array.from({ length: 200 }, (_, index) => [`h${index}`, "1"]));
  const server = { versions, resourceVersion: "1" };
  const client = {
    async *pages() {
      const items = [...versions].map(([name, resourceVersion]) => ({ metadata: { name, resourceVersion } }));
      yield { items, resourceVersion: server.resourceVersion };
    },
    async watch(_type, _selection, { signal, timeoutSeconds }) {
      const stream = addAbortSignal(signal, new PassThrough());
      setTimeout(() => stream.end(), timeoutSeconds * 1_000).unref();
      return stream;
    },
  };
  const delivered = [];
  const informer = new Informer(client, PROXY_HOSTS, {
    isCustomResource: true,
    onPut: ({ metadata }) => delivered.push(metadata.name),
    onDelete: (key) => delivered.push(`-${key}`),
  });
  const stop = new AbortController();
  onTestFinished(() => stop.abort());
  void informer.run(stop.signal);
  await informer.synced;
  delivered.length = 0;
  return { server, informer, delivered };
}

test("the list that replaces a missing bookmark delivers only what changed, and the next list delivers all", async () => {
  const { server, informer, delivered } = await withoutBookmarks();
  server.versions.set("h1", "2").delete("h2");
  server.resourceVersion = "3";
  await informer.catchUp();
  expect(delivered.splice(0)).toEqual(["h1", "-h2"]);
  await informer.relist();
  expect(delivered).toHaveLength(199);
}, 15_000);
