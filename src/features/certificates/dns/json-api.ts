import type { z } from "zod";
import { type Http, type HttpRequest, type HttpResponse, jsonOf } from "../../../platform/net/http.ts";
import { Misconfigured, type Setting } from "../../../platform/net/remote.ts";
import type { DnsClient, TxtRecord } from "./provider.ts";

export const ENDPOINT: Setting = {
  key: "endpoint",
  description: "The API's base URL, if not the provider's public one",
  optional: true,
};

export interface JsonApiSettings {
  http: Http;
  base: string;
  headers: Record<string, string>;
  /** Finds the provider's message in an error body. A body that does not fit is shown as it came. */
  errorText: z.ZodType<string>;
}

export interface JsonRequest extends Omit<HttpRequest, "url" | "signal"> {
  /** Appended to the base. */
  path: string;
  query?: Record<string, string | number>;
  /** Statuses that count as success besides 2xx. */
  accept?: number[];
  /** If this is set, a 404 means that the account does not have this zone. */
  zone?: string;
}

export function noSuchZone(zone: string): Misconfigured {
  return new Misconfigured(`these credentials reach no zone ${zone}`);
}

/** A provider's JSON API. A 401 or 403 is `Misconfigured`, unless the request accepts it. */
export class JsonApi {
  readonly #settings: JsonApiSettings;

  constructor(settings: JsonApiSettings) {
    if (!/^https?:\/\//.test(settings.base) || !URL.canParse(settings.base)) {
      throw new Misconfigured("spec.options.endpoint: must be an http or https URL");
    }
    this.#settings = settings;
  }

  async send({ path, query = {}, accept = [], zone, ...request }: JsonRequest): Promise<HttpResponse> {
    const { http, base, headers, errorText } = this.#settings;
    const url = new URL(base.replace(/\/+$/, "") + path);
    for (const [key, value] of Object.entries(query)) url.searchParams.set(key, String(value));
    const response = await http({
      ...request,
      url,
      headers: { accept: "application/json", ...headers, ...request.headers },
    });
    const { status, text } = response;
    if ((status >= 200 && status < 300) || accept.includes(status)) return response;
    if (status === 404 && zone !== undefined) throw noSuchZone(zone);
    const said = errorText.safeParse(jsonOf(response)).data || text.trim();
    const message = `${request.method ?? "GET"} ${path} answered ${status}${said && `: ${said}`}`;
    throw status === 401 || status === 403 ? new Misconfigured(message) : new Error(message);
  }

  async read<T>(schema: z.ZodType<T>, request: JsonRequest): Promise<T> {
    return parseAnswer(schema, await this.send(request));
  }
}

/** For an answer whose status or headers had to be looked at first. */
export function parseAnswer<T>(schema: z.ZodType<T>, response: HttpResponse): T {
  const parsed = schema.safeParse(jsonOf(response));
  if (parsed.success) return parsed.data;
  const faults = parsed.error.issues.map(({ path, message }) => `${path.join(".") || "body"}: ${message}`);
  throw new Error(`unexpected answer (${faults[0]})`);
}

export interface RecordPage {
  /** The TXT records of the wanted name, and no others. */
  entries: { id: string | number; content: string; ttl: number }[];
  /** The next page's number or cursor. */
  next: string | undefined;
}

/** An API that takes a new record by POST to a collection, and deletes one by its id. */
export interface RecordCollection {
  verify(): Promise<unknown>;
  path(zone: string): string | Promise<string>;
  page(path: string, record: TxtRecord, cursor: string | undefined): Promise<RecordPage>;
  body(record: TxtRecord): Record<string, unknown>;
  /** For a name that has no TXT record yet. */
  ttl: number;
}

export function collectionClient(api: JsonApi, collection: RecordCollection): DnsClient {
  async function find(record: TxtRecord): Promise<{ path: string; ids: string[]; ttl: number }> {
    const path = await collection.path(record.zone);
    const entries: RecordPage["entries"] = [];
    let cursor: string | undefined;
    do {
      const page = await collection.page(path, record, cursor);
      entries.push(...page.entries);
      cursor = page.next;
    } while (cursor);
    const same = entries.filter(({ content }) => content === record.value || content === `"${record.value}"`);
    // A record set has one TTL, so a provider may apply the new record's TTL to the user's records.
    return { path, ids: same.map(({ id }) => encodeURIComponent(id)), ttl: entries[0]?.ttl ?? collection.ttl };
  }
  return {
    async verify(): Promise<void> {
      await collection.verify();
    },
    async add(record: TxtRecord): Promise<void> {
      const { path, ids, ttl } = await find(record);
      if (ids.length > 0) return;
      await api.send({ method: "POST", path, json: { type: "TXT", ...collection.body(record), ttl } });
    },
    async remove(record: TxtRecord): Promise<void> {
      const { path, ids } = await find(record);
      for (const id of ids) await api.send({ method: "DELETE", path: `${path}/${id}`, accept: [404] });
    },
  };
}
