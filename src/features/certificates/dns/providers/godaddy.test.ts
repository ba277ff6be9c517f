import { dnsContract, ZONE } from "../../../../../test/dns/contract.ts";
import { relativeNames, startRestService } from "../../../../../test/dns/rest-service.ts";
import { goDaddy } from "./godaddy.ts";

const RECORDS = `/v3/domains/zones/${ZONE}/dns-records`;
const { short, full } = relativeNames("@");
const fail = (status, code, message) => ({ status, json: { code, message } });

function start(own) {
  const records = own.map(({ name, value, ...rest }) => ({
    ...rest,
    recordId: crypto.randomUUID(),
    name: short(name),
    data: value,
  }));
  function answer({ method, path, query, headers, json }, url) {
    if (method !== "GET" && !headers["idempotency-key"]) return fail(400, "INVALID_REQUEST", "No Idempotency-Key");
    if (path === "/v3/domains/domain-names") return { json: { items: [{ domain: ZONE }], links: [] } };
    if (path === RECORDS && method === "GET") {
      if (Number(query.get("pageSize")) > 100) return fail(400, "INVALID_REQUEST", "pageSize is at most 100");
      const found = records.filter(
        ({ name, type }) => name === (query.get("name") ?? name) && type === (query.get("type") ?? type),
      );
      const page = Number(query.get("page") ?? 1);
      // The real limit is higher; one record a page makes the client turn pages.
      const links = page < found.length ? [{ rel: "next", href: `${url}${path}?page=${page + 1}` }] : [];
      return { json: { items: found.slice(page - 1, page), links } };
    }
    if (path === RECORDS && method === "POST") {
      if (!json.name || !(json.ttl >= 600 && json.ttl <= 86400)) return fail(400, "INVALID_REQUEST", "Bad name or TTL");
      records.push({ ...json, recordId: crypto.randomUUID() });
      return { status: 201, json: records.at(-1) };
    }
  }
  return startRestService({
    recordsPath: RECORDS,
    records,
    answer,
    idField: "recordId",
    read: (record) => ({ name: full(record.name), value: record.data }),
    refusals: {
      throttled: { ...fail(429, "TOO_MANY_REQUESTS", "Too many requests"), headers: { "retry-after": "42" } },
      unauthorized: fail(401, "UNAUTHORIZED", "Unable to authenticate"),
      notFound: fail(404, "NOT_FOUND", "The resource was not found"),
    },
  });
}

dnsContract(goDaddy, start);
