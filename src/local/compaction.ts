import { request } from "undici";
import { z } from "zod";
import { type Endpoint, hostPort } from "./network.ts";

const answer = z.object({ header: z.object({ revision: z.string() }) });

/** Compacts etcd past every revision that a watcher has seen. */
export async function compactEtcd(etcd: Endpoint): Promise<void> {
  async function call(path: string, fields: object): Promise<string> {
    const url = `http://${hostPort(etcd)}/v3/kv/${path}`;
    const { statusCode, body } = await request(url, { method: "POST", body: JSON.stringify(fields), reset: true });
    if (statusCode !== 200) throw new Error(`POST ${url}: ${statusCode} ${await body.text()}`);
    return answer.parse(await body.json()).header.revision;
  }
  // A watch resumes at the revision after its last, and may do so at the very revision of the compaction.
  const scratch = { key: btoa("/charon-local/compaction") };
  await call("put", scratch);
  await call("compaction", { revision: await call("put", scratch), physical: true });
}
