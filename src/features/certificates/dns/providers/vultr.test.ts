import { dnsContract, ZONE } from "../../../../../test/dns/contract.ts";
import { relativeNames, startRestService } from "../../../../../test/dns/rest-service.ts";
import { vultr } from "./vultr.ts";

const RECORDS = `/v2/domains/${ZONE}/records`;
const { short, full } = relativeNames("");
const fail = (status, error) => ({ status, json: { error, status } });

function start(own) {
  const records = own.map(({ name, type, value, ttl }) => ({
    id: crypto.randomUUID(),
    name: short(name),
    type,
    data: type === "TXT" ? `"${value}"` : value,
    ttl,
  }));
  function answer({ method, path, query, json }) {
    if (path === "/v2/domains") return { json: { domains: [{ domain: ZONE }] } };
    if (path === RECORDS && method === "GET") {
      const from = Number(atob(query.get("cursor") ?? "").replace("next__", ""));
      const to = from + Math.min(500, Number(query.get("per_page") ?? 100));
      const links = { next: to < records.length ? btoa(`next__${to}`) : "", prev: "" };
      return { json: { records: records.slice(from, to), meta: { total: records.length, links } } };
    }
    if (path === RECORDS && method === "POST") {
      if (!/^".*"$/.test(json.data)) return fail(400, "TXT data must be enclosed in quotes");
      if (records.some(({ name, data }) => name === json.name && data === json.data))
        return fail(400, "Duplicate records are not allowed");
      records.push({ ...json, id: crypto.randomUUID() });
      return { status: 201, json: { record: records.at(-1) } };
    }
  }
  return startRestService({
    recordsPath: RECORDS,
    records,
    answer,
    credential: "apiKey",
    read: (record) => ({ name: full(record.name), value: record.data.replace(/^"|"$/g, "") }),
    refusals: {
      throttled: fail(429, "Rate limit reached"),
      unauthorized: fail(401, "Invalid API token."),
      notFound: fail(404, "Not found"),
    },
  });
}

dnsContract(vultr, start);
