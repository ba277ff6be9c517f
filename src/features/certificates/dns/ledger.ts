import { z } from "zod";
import { DNS_PROVIDERS, type DNSProvider } from "../../../api/dns-provider.ts";
import { keyOf, nameOf } from "../../../api/object.ts";
import { DAY, HOUR } from "../../../api/units.ts";
import type { Leader } from "../../../platform/kube/controller.ts";
import { Journal } from "../../../platform/kube/journal.ts";
import { pause } from "../../../runtime/backoff.ts";
import { describeError } from "../../../runtime/errors.ts";
import { FairPool } from "../../../runtime/fair-pool.ts";
import { WorkQueue } from "../../../runtime/work-queue.ts";
import type { DnsGateway } from "./gateway.ts";
import type { TxtRecord } from "./provider.ts";

const entry = z.object({ provider: z.string(), zone: z.string(), name: z.string(), value: z.string(), at: z.number() });

/** An interrupted order gets this long to claim its records again before they count as left over. */
const GRACE_MS = 10_000;
const GIVE_UP_MS = 7 * DAY;
const CONCURRENT_REMOVALS = 16;

/** Publishes TXT records so that none is left behind: each is saved in a journal first, and stays there until removed. */
export class TxtLedger {
  readonly #journal: Journal<z.output<typeof entry>>;
  /** How many orders need each record. Two that share an authorization share its record. */
  readonly #users = new Map<string, number>();
  readonly #removals: WorkQueue;
  readonly #pool = new FairPool(CONCURRENT_REMOVALS);
  readonly #leader: Leader;
  readonly #gateway: DnsGateway;

  constructor(leader: Leader, gateway: DnsGateway, home: { namespace: string; name: string }) {
    const { term, log } = leader;
    this.#leader = leader;
    this.#gateway = gateway;
    this.#journal = new Journal(leader, { ...home, schema: entry });
    this.#removals = new WorkQueue({
      // The pool is the limit. With one here, a namespace's providers that hang could take every slot.
      concurrency: Infinity,
      work: (key) => this.#pool.run(nameOf(key).namespace ?? "", () => this.#remove(key)),
      onError: (error, key) => log.warn({ record: key, error: describeError(error) }, "cannot remove a TXT record"),
      retry: { baseMs: 2_000, maxMs: HOUR },
      signal: term.signal,
    });
    void this.#journal.loaded.then(async () => {
      await pause(GRACE_MS, term.signal);
      for (const key of this.#journal.entries.keys()) this.#removals.add(key);
    });
  }

  /** Publishes the records, runs `use`, and then has them removed. */
  async whilePublished(provider: DNSProvider, records: TxtRecord[], use: () => Promise<void>): Promise<void> {
    if (provider.spec.type === "Manual") return use();
    const keyFor = ({ name, value }: TxtRecord): string => `${keyOf(provider.metadata)} ${name} ${value}`;
    const keys = records.map(keyFor);
    for (const key of keys) this.#users.set(key, (this.#users.get(key) ?? 0) + 1);
    try {
      await this.#journal.loaded;
      for (const record of records) {
        await this.#journal.save(keyFor(record), { ...record, provider: keyOf(provider.metadata), at: Date.now() });
        await this.#gateway.change(provider, "add", record);
      }
      await use();
    } finally {
      for (const key of keys) {
        const left = (this.#users.get(key) ?? 1) - 1;
        if (left > 0) this.#users.set(key, left);
        else this.#users.delete(key);
        this.#removals.add(key);
      }
    }
  }

  async #remove(key: string): Promise<void> {
    const written = this.#journal.entries.get(key);
    if (!written || this.#users.has(key)) return;
    const { provider: providerKey, at, ...record } = written;
    if (Date.now() - at > GIVE_UP_MS) {
      this.#leader.log.error({ record: key }, "gave up removing a TXT record; delete it by hand");
    } else {
      const provider = this.#leader.cache.store.get(DNS_PROVIDERS, providerKey);
      if (!provider) throw new Error(`DNSProvider ${providerKey} has gone`);
      await this.#gateway.change(provider, "remove", record);
    }
    if (!this.#users.has(key)) await this.#journal.remove(key);
  }
}
