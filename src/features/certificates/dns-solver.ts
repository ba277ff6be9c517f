import { hash } from "node:crypto";
import type { DNSProvider } from "../../api/dns-provider.ts";
import { awaiting } from "../../api/status.ts";
import { DAY, durationMs } from "../../api/units.ts";
import { backoffMs, pause } from "../../runtime/backoff.ts";
import type { Challenge, Solver } from "./acme/order.ts";
import type { TxtLedger } from "./dns/ledger.ts";
import type { DnsLookup } from "./dns/lookup.ts";
import type { TxtRecord } from "./dns/provider.ts";
import type { Note } from "./progress.ts";

export interface DnsSolverTools {
  lookup: DnsLookup;
  ledger: TxtLedger;
}

interface Options {
  provider: DNSProvider;
  note: Note;
  /** Whether a person has asked to go on without the operator having seen the records. */
  isUrged: () => boolean;
  signal: AbortSignal;
}

const POLL = { baseMs: 250, maxMs: 5_000 };

export function dnsSolver({ lookup, ledger }: DnsSolverTools, { provider, note, isUrged, signal }: Options): Solver {
  const isManual = provider.spec.type === "Manual";

  async function recordFor({ domain, keyAuthorization }: Challenge): Promise<TxtRecord> {
    const name = await lookup.challengeName(domain);
    return { name, zone: await lookup.zoneOf(name), value: hash("sha256", keyAuthorization, "base64url") };
  }

  /** Those that some name server does not have yet. */
  async function missing(records: TxtRecord[]): Promise<TxtRecord[]> {
    const answers = new Map<string, string[][]>();
    for (const { name, zone } of records) {
      if (!answers.has(name)) answers.set(name, await lookup.txtAtSource(name, zone).catch(() => [[]]));
    }
    const seen = (values: string[][]): string[] => [...new Set(values.flat())].sort().slice(0, 20);
    note({ observedRecords: [...answers].map(([name, values]) => ({ type: "TXT", name, values: seen(values) })) });
    return records.filter(({ name, value }) => !answers.get(name)?.every((values) => values.includes(value)));
  }

  async function propagation(records: TxtRecord[]): Promise<void> {
    const list = records.map(({ name, value }) => `${name} TXT "${value}"`).join(", ");
    const names = [...new Set(records.map(({ name }) => name))].join(", ");
    const activity = isManual
      ? awaiting("WaitingForDNS", `Publish ${list}; the order goes on once that is seen`)
      : awaiting("Issuing", `Waiting for ${names} to reach the zone's name servers`);
    note({ activity });
    const deadline = Date.now() + (isManual ? DAY : durationMs(provider.spec.propagationTimeout));
    for (let polls = 1; (await missing(records)).length > 0; polls++) {
      if (isManual && Date.now() > deadline) throw new Error(`${names} was not published within a day`);
      // The CA may see what we cannot, so it is asked all the same.
      if (Date.now() > deadline || isUrged()) {
        note({
          selfCheck: {
            reason: "RecordNotSeen",
            message: `The operator did not see ${names} at the zone's name servers`,
          },
        });
        return;
      }
      await pause(backoffMs(polls, POLL), signal);
      signal.throwIfAborted();
    }
    note({ selfCheck: undefined });
  }

  return {
    type: "dns-01",
    async whileAnswering(challenges, validate): Promise<void> {
      const records = await Promise.all(challenges.map(recordFor));
      records.sort((a, b) => (`${a.name} ${a.value}` < `${b.name} ${b.value}` ? -1 : 1));
      note({ dnsRequirements: records.map(({ name, value }) => ({ type: "TXT", name, value })) });
      await ledger.whilePublished(provider, records, async () => {
        await propagation(records);
        await validate();
      });
    },
  };
}
