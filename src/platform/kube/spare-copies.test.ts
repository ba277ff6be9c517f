import { pino } from "pino";
import { expect, onTestFinished, test } from "vitest";
import { SECRETS } from "../../api/core.ts";
import { Store } from "../store/store.ts";
import { ApiError } from "./client.ts";
import { SpareCopies } from "./spare-copies.ts";

test("a deleted Secret of the operator's is written back as it last was, through an outage, and no other is", async () => {
  const [store, stopping, written] = [new Store(), new AbortController(), []];
  onTestFinished(() => stopping.abort());
  let tries = 0;
  async function create(_, { metadata, data }) {
    if (tries++ === 0) throw new ApiError(503, "etcd is away");
    written.push([metadata.name, data.key]);
  }
  const keys = ["own/ca", "own/restored"];
  new SpareCopies({ client: { create }, store, keys, log: pino({ level: "silent" }), signal: stopping.signal });
  const put = (name, key) => store.put(SECRETS, { metadata: { namespace: "own", name }, data: { key } });
  for (const name of ["foreign", "restored", "ca"]) {
    put(name, "old");
    put(name, "new");
    store.delete(SECRETS, `own/${name}`);
  }
  put("restored", "by the leader");
  await expect.poll(() => written, { timeout: 20_000 }).toEqual([["ca", "new"]]);
});
