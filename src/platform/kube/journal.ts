import { hash } from "node:crypto";
import type { z } from "zod";
import { SECRETS, type Secret, secretData, secretText } from "../../api/core.ts";
import { GROUP, MANAGED } from "../../api/kind.ts";
import { backoffMs, pause } from "../../runtime/backoff.ts";
import { describeError } from "../../runtime/errors.ts";
import { parseJson } from "../../runtime/json.ts";
import { hasStatus } from "./client.ts";
import type { Leader } from "./controller.ts";

interface Options<T> {
  /** The operator's namespace, and what the Secrets' names start with. */
  namespace: string;
  name: string;
  schema: z.ZodType<T>;
}

const LABEL = `${GROUP}/journal`;

/** Work in progress that the next leader must be able to finish: one Secret for each entry, for as long as it lasts. */
export class Journal<T> {
  readonly entries = new Map<string, T>();
  /** Resolves once earlier leaders' entries have been read, or the term is over. */
  readonly loaded: Promise<void>;
  readonly #leader: Leader;
  readonly #options: Options<T>;

  constructor(leader: Leader, options: Options<T>) {
    this.#leader = leader;
    this.#options = options;
    this.loaded = this.#load();
  }

  /** The entry is in memory at once, and stays there even if writing it fails. */
  async save(key: string, entry: T): Promise<void> {
    const { client, term } = this.#leader;
    this.entries.set(key, entry);
    const metadata = { ...this.#nameOf(key), labels: { ...MANAGED, [LABEL]: this.#options.name } };
    const secret = { metadata, data: secretData({ key, entry: JSON.stringify(entry) }) };
    await client.create(SECRETS, secret).catch((error: unknown) => {
      // A deposed leader may still create an entry, but must not overwrite its successor's.
      if (!hasStatus(error, 409) || !term.isCurrent()) throw error;
      return client.replace(SECRETS, secret);
    });
  }

  async remove(key: string): Promise<void> {
    const entry = this.entries.get(key);
    if (!entry || !this.#leader.term.isCurrent()) return;
    this.entries.delete(key);
    await this.#leader.client.delete(SECRETS, this.#nameOf(key)).catch((error: unknown) => {
      // The entry goes back into memory, so that the caller's retry finds something to delete.
      if (!this.entries.has(key)) this.entries.set(key, entry);
      throw error;
    });
  }

  #nameOf(key: string): { namespace: string; name: string } {
    return { namespace: this.#options.namespace, name: `${this.#options.name}-${hash("sha256", key).slice(0, 20)}` };
  }

  async #load(): Promise<void> {
    const { client, term, log } = this.#leader;
    const { namespace, name, schema } = this.#options;
    for (let failures = 1; !term.signal.aborted; failures++) {
      try {
        for (const secret of await client.list<Secret>(SECRETS, { namespace, labelSelector: `${LABEL}=${name}` })) {
          const { data } = schema.safeParse(parseJson(secretText(secret, "entry") ?? ""));
          if (data) this.entries.set(secretText(secret, "key") ?? "", data);
        }
        return;
      } catch (error) {
        log.warn({ journal: name, error: describeError(error) }, "cannot read a journal");
        await pause(backoffMs(failures, { baseMs: 200, maxMs: 10_000 }), term.signal);
      }
    }
  }
}
