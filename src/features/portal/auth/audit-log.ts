import type { Logger } from "pino";
import { z } from "zod";
import { SECRETS, type Secret, secretData, secretText } from "../../../api/core.ts";
import { MANAGED } from "../../../api/kind.ts";
import { nameOf } from "../../../api/object.ts";
import type { KubeClient } from "../../../platform/kube/client.ts";
import type { Store } from "../../../platform/store/store.ts";
import type { Audit } from "../../../runtime/audit.ts";
import { pause } from "../../../runtime/backoff.ts";
import { describeError } from "../../../runtime/errors.ts";
import { parseJson } from "../../../runtime/json.ts";
import { WorkQueue } from "../../../runtime/work-queue.ts";

const records = z
  .array(z.object({ at: z.string(), action: z.string(), actor: z.string(), detail: z.string() }))
  .catch([]);

export type AuditRecord = z.output<typeof records>[number];

interface Options {
  client: KubeClient;
  store: Store;
  /** The start of the `namespace/name` keys of the audit log's Secrets. */
  prefix: string;
  log: Logger;
  signal: AbortSignal;
}

/** Actions that can come in floods have Secrets of their own, so that they push out no other records. */
const SECRET_SUFFIXES: Record<string, string> = { "dns-credential-use": "-dns", "sign-in-failed": "-failures" };
const MAX_RECORDS = 1_000;
const MAX_BYTES = 500_000;
const BATCH_MS = 250;

function recordsIn(secret: Secret | undefined): AuditRecord[] {
  return records.parse(parseJson(secretText(secret, "records") ?? ""));
}

/** Appends records to one Secret. Throws a 409 if another writer changed the Secret first. */
export async function appendRecords(client: KubeClient, key: string, batch: AuditRecord[]): Promise<void> {
  const current = await client.get<Secret>(SECRETS, nameOf(key));
  let kept = [...recordsIn(current), ...batch].slice(-MAX_RECORDS);
  while (Buffer.byteLength(JSON.stringify(kept)) > MAX_BYTES) kept = kept.slice(50);
  const secret = {
    metadata: current?.metadata ?? { ...nameOf(key), labels: MANAGED },
    data: secretData({ records: JSON.stringify(kept) }),
  };
  await (current ? client.replace(SECRETS, secret) : client.create(SECRETS, secret));
}

/** The newest audit records, in Secrets that any replica appends to. The operator's log has all of them. */
export class AuditLog {
  readonly secrets: string[];
  readonly #unwritten = new Map<string, AuditRecord[]>();
  readonly #queue: WorkQueue;
  readonly #options: Options;

  constructor(options: Options) {
    const { prefix, log, signal } = options;
    this.#options = options;
    this.secrets = ["", ...Object.values(SECRET_SUFFIXES)].map((suffix) => prefix + suffix);
    this.#queue = new WorkQueue({
      concurrency: 3,
      work: (key) => this.#write(key),
      onError: (error) => log.debug({ error: describeError(error) }, "cannot write the audit log yet"),
      signal,
    });
  }

  readonly record: Audit = (entry) => {
    this.#options.log.info({ audit: entry }, entry.action);
    const key = this.#options.prefix + (SECRET_SUFFIXES[entry.action] ?? "");
    const record = { ...entry, at: new Date().toISOString(), detail: entry.detail.slice(0, 500) };
    this.#unwritten.set(key, [...(this.#unwritten.get(key) ?? []), record].slice(-MAX_RECORDS));
    this.#queue.add(key);
  };

  /** The records of all the Secrets, newest first. */
  read(): AuditRecord[] {
    return this.secrets
      .flatMap((key) => recordsIn(this.#options.store.get(SECRETS, key)))
      .sort((a, b) => b.at.localeCompare(a.at));
  }

  flush(): Promise<void> {
    return this.#queue.drained();
  }

  async #write(key: string): Promise<void> {
    const { client } = this.#options;
    await pause(BATCH_MS);
    const batch = this.#unwritten.get(key) ?? [];
    if (batch.length === 0) return;
    await appendRecords(client, key, batch);
    const written = new Set(batch);
    this.#unwritten.set(key, this.#unwritten.get(key)?.filter((record) => !written.has(record)) ?? []);
  }
}
