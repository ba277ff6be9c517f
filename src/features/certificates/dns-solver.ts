import { hash } from "node:crypto";
import type { DNSProvider } from "../../api/dns-provider.ts";
import { awaiting } from "../../api/status.ts";
import { DAY, durationMs } from "../../api/units.ts";
import { backoffMs, pause } from "../../runtime/backoff.ts";
import type { Challenge, Solver } from "./acme/order.ts";
import type { TxtLedger } from "./dns/ledger.ts";
import type { DnsLookup } from "./dns/lookup.ts";
import type { TxtRecord } from "./dns/provider.ts";
import type { RecordProgress } from "./progress.ts";

export interface DnsSolverTools {
  lookup: DnsLookup;
  ledger: TxtLedger;
}

interface Options {
  provider: DNSProvider;
  note: RecordProgress;
  /** Whether a person has asked to go on without the operator having seen the records. */
  isCheckRequested: () => boolean;
  signal: AbortSignal;
}

export interface DnsSolver extends Solver {
  /** Whether this solver has answered the CA's challenge for a name. The CA may instead reuse an earlier answer. */
  hasAnswered(name: string): boolean;
  /** Publishes a record of the operator's own for each name, and says whether the zones' name servers have them all. */
  provesControl(names: string[], value: string): Promise<boolean>;
}

const POLL = { baseMs: 250, maxMs: 5_000 };

export function dnsSolver(
  { lookup, ledger }: DnsSolverTools,
  { provider, note, isCheckRequested, signal }: Options,
): DnsSolver {
  const isManual = provider.spec.type === "Manual";
  const answered = new Set<string>();

  async function recordFor({ domain, keyAuthorization }: Omit<Challenge, "token">): Promise<TxtRecord> {
    const name = await lookup.challengeName(domain);
    return { name, zone: await lookup.zoneOf(name), value: hash("sha256", keyAuthorization, "base64url") };
  }

  /** The records that some name server does not have yet. */
  async function missing(records: TxtRecord[]): Promise<TxtRecord[]> {
    const answers = new Map<string, string[][]>();
    for (const { name, zone } of records) {
      if (!answers.has(name)) answers.set(name, await lookup.txtAtSource(name, zone).catch(() => [[]]));
    }
    const seen = (values: string[][]): string[] => [...new Set(values.flat())].sort().slice(0, 20);
    note({ observedRecords: [...answers].map(([name, values]) => ({ type: "TXT", name, values: seen(values) })) });
    return records.filter(({ name, value }) => !answers.get(name)?.every((values) => values.includes(value)));
  }

  /** Waits for the records to reach the name servers. False if the wait ended without their being seen. */
  async function propagation(records: TxtRecord[]): Promise<boolean> {
    const list = records.map(({ name, value }) => `${name} TXT "${value}"`).join(", ");
    const names = [...new Set(records.map(({ name }) => name))].join(", ");
    const activity = isManual
      ? awaiting("WaitingForDNS", `Publish ${list}; the order goes on once that is seen`)
      : awaiting("Issuing", `Waiting for ${names} to reach the zone's name servers`);
    note({ activity });
    const deadline = Date.now() + (isManual ? DAY : durationMs(provider.spec.propagationTimeout));
    for (let polls = 1; (await missing(records)).length > 0; polls++) {
      if (isManual && Date.now() > deadline) throw new Error(`${names} was not published within a day`);
      if (Date.now() > deadline || isCheckRequested()) {
        note({
          selfCheck: {
            reason: "RecordNotSeen",
            message: `The operator did not see ${names} at the zone's name servers`,
          },
        });
        return false;
      }
      await pause(backoffMs(polls, POLL), signal);
      signal.throwIfAborted();
    }
    note({ selfCheck: undefined });
    return true;
  }

  async function whilePublished(
    challenges: Omit<Challenge, "token">[],
    use: (areSeen: boolean) => Promise<void> | void,
  ): Promise<void> {
    const records = await Promise.all(challenges.map(recordFor));
    records.sort((a, b) => (`${a.name} ${a.value}` < `${b.name} ${b.value}` ? -1 : 1));
    note({ dnsRequirements: records.map(({ name, value }) => ({ type: "TXT", name, value })) });
    await ledger.whilePublished(provider, records, async () => use(await propagation(records)));
  }

  return {
    type: "dns-01",
    async whileAnswering(challenges, validate): Promise<void> {
      // The CA may see records that the operator cannot, so it is asked in either case.
      await whilePublished(challenges, validate);
      for (const { domain } of challenges) answered.add(domain);
    },
    hasAnswered: (name) => answered.has(withoutWildcard(name)),
    async provesControl(names, value): Promise<boolean> {
      const domains = [...new Set(names.map(withoutWildcard))];
      let isProven = false;
      await whilePublished(
        domains.map((domain) => ({ domain, keyAuthorization: `${value} ${domain}` })),
        (areSeen) => {
          isProven = areSeen;
        },
      );
      return isProven;
    },
  };
}

function withoutWildcard(name: string): string {
  return name.replace("*.", "");
}
