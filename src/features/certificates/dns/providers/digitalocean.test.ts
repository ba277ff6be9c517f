import { dnsContract, ZONE } from "../../../../../test/dns/contract.ts";
import { relativeNames, startRestService } from "../../../../../test/dns/rest-service.ts";
import { digitalOcean } from "./digitalocean.ts";

const RECORDS = `/v2/domains/${ZONE}/records`;
const { short, full } = relativeNames("@");
const fail = (status, id, message) => ({ status, json: { id, message } });

function start(own) {
  const records = own.map(({ name, value, ...rest }, id) => ({ ...rest, id, name: short(name), data: value }));
  let nextId = records.length;
  function answer({ method, path, query, json }, url) {
    if (path === "/v2/domains") return { json: { domains: [{ name: ZONE }], links: {}, meta: { total: 1 } } };
    if (path === RECORDS && method === "GET") {
      const found = records.filter(
        ({ name, type }) => full(name) === (query.get("name") ?? full(name)) && type === (query.get("type") ?? type),
      );
      const page = Number(query.get("page") ?? 1);
      // The real limit is higher; one record a page makes the client turn pages.
      const links = page < found.length ? { pages: { next: `${url}${path}?page=${page + 1}` } } : {};
      return { json: { domain_records: found.slice(page - 1, page), links, meta: { total: found.length } } };
    }
    if (path === RECORDS && method === "POST") {
      if (!json.name || !(json.ttl >= 30)) return fail(422, "unprocessable_entity", "Name or TTL is invalid.");
      for (const record of records) if (record.name === json.name && record.type === json.type) record.ttl = json.ttl;
      records.push({ ...json, id: nextId++ });
      return { status: 201, json: { domain_record: records.at(-1) } };
    }
  }
  return startRestService({
    recordsPath: RECORDS,
    records,
    answer,
    read: (record) => ({ name: full(record.name), value: record.data }),
    refusals: {
      throttled: {
        ...fail(429, "too_many_requests", "API Rate limit exceeded."),
        headers: { "ratelimit-remaining": "0" },
      },
      unauthorized: fail(401, "unauthorized", "Unable to authenticate you."),
      notFound: fail(404, "not_found", "The resource you requested could not be found."),
    },
  });
}

dnsContract(digitalOcean, start);
