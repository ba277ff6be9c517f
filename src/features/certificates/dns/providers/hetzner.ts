import { z } from "zod";
import { backoffMs, pause } from "../../../../runtime/backoff.ts";
import { ENDPOINT, JsonApi, parseAnswer } from "../json-api.ts";
import { type DnsClient, type ProviderContext, type ProviderType, relativeName, type TxtRecord } from "../provider.ts";

const TTL = 60;
const POLLING = { baseMs: 250, maxMs: 4_000 };

const Fault = z
  .object({ code: z.string(), message: z.string() })
  .transform(({ code, message }) => `${message} (${code})`);
const Failure = z.object({ error: Fault }).transform(({ error }) => error);
const RecordSet = z.object({ rrset: z.object({ records: z.array(z.object({ value: z.string() })) }) });
const Action = z.object({ action: z.object({ id: z.number(), status: z.string(), error: Fault.nullish() }) });

export const hetzner: ProviderType = {
  type: "Hetzner",
  notes:
    "Uses the Cloud API, with a Read & Write token of the project that holds the zones. Tokens of the retired DNS Console do not work.",
  credentials: [{ key: "apiToken", description: "A Cloud API token" }],
  options: [ENDPOINT],
  connect({ credentials, options, http, signal }: ProviderContext): DnsClient {
    const api = new JsonApi({
      http,
      base: options.endpoint || "https://api.hetzner.cloud/v1",
      headers: { authorization: `Bearer ${credentials.apiToken}` },
      errorText: Failure,
    });
    return {
      async verify(): Promise<void> {
        await api.read(z.object({ zones: z.array(z.unknown()) }), { path: "/zones", query: { per_page: 1 } });
      },
      async add(record: TxtRecord): Promise<void> {
        const held = await heldValues(api, record);
        const value = `"${record.value}"`;
        if (held.includes(value)) return;
        // A set that exists refuses any TTL but its own.
        const json = { records: [{ value }], ...(held.length === 0 && { ttl: TTL }) };
        await act(api, `${setPath(record)}/actions/add_records`, json, signal);
      },
      async remove(record: TxtRecord): Promise<void> {
        const value = `"${record.value}"`;
        if (!(await heldValues(api, record)).includes(value)) return;
        await act(api, `${setPath(record)}/actions/remove_records`, { records: [{ value }] }, signal);
      },
    };
  },
};

function setPath(record: TxtRecord): string {
  return `/zones/${record.zone}/rrsets/${relativeName(record) || "@"}/TXT`;
}

async function heldValues(api: JsonApi, record: TxtRecord): Promise<string[]> {
  const response = await api.send({ path: setPath(record), accept: [404] });
  if (response.status !== 404) return parseAnswer(RecordSet, response).rrset.records.map(({ value }) => value);
  // A missing zone gets the same answer as a missing set.
  await api.send({ path: `/zones/${record.zone}`, zone: record.zone });
  return [];
}

/** A change runs in the background, and may still fail there. */
async function act(api: JsonApi, path: string, json: unknown, signal: AbortSignal): Promise<void> {
  let { action } = await api.read(Action, { method: "POST", path, json });
  for (let polls = 1; action.status === "running"; polls++) {
    await pause(backoffMs(polls, POLLING), signal);
    ({ action } = await api.read(Action, { path: `/zones/actions/${action.id}` }));
  }
  if (action.status !== "success") throw new Error(`action ${action.id} failed: ${action.error ?? action.status}`);
}
