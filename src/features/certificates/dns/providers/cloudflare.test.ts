import { expect, onTestFinished, test } from "vitest";
import { dnsContract, operateOn, ZONE } from "../../../../../test/dns/contract.ts";
import { startMock } from "../../../../../test/harness/mock-server.ts";
import { Misconfigured } from "../../../../platform/net/remote.ts";
import { cloudflare } from "./cloudflare.ts";

const TOKEN = "t".repeat(40);
const RECORDS = "/client/v4/zones/served/dns_records";
const ZONES = [
  { id: "unserved", name: ZONE, status: "pending" },
  { id: "served", name: ZONE, status: "active" },
];
const ok = (result, info) => ({ json: { success: true, errors: [], result, result_info: info } });
const fail = (status, code, message) => ({
  status,
  json: { success: false, errors: [{ code, message }], result: null },
});

async function start(own) {
  const records = own.map(({ value, ...rest }) => ({ ...rest, id: crypto.randomUUID(), content: value }));
  let throttled = false;
  const mock = await startMock(({ method, path, query, headers, json }) => {
    if (throttled)
      return {
        ...fail(429, 971, "Please wait and consider throttling your request speed"),
        headers: { "retry-after": "300" },
      };
    if (!/^Bearer [\w-]{40}$/.test(headers.authorization)) return fail(400, 6003, "Invalid request headers");
    if (headers.authorization !== `Bearer ${TOKEN}`) return fail(403, 9109, "Invalid access token");
    if (path === "/client/v4/zones") return ok(ZONES.filter(({ name }) => name === (query.get("name") ?? name)));
    if (path === RECORDS && method === "GET") {
      const found = records.filter(
        ({ name, type }) => name === (query.get("name.exact") ?? name) && type === (query.get("type") ?? type),
      );
      const page = Number(query.get("page") ?? 1);
      // The real limit is higher; one record a page makes the client turn pages.
      return ok(found.slice(page - 1, page), { page, per_page: 1, total_pages: found.length });
    }
    if (path === RECORDS && method === "POST") {
      if (json.ttl !== 1 && !(json.ttl >= 60 && json.ttl <= 86400)) return fail(400, 9021, "Invalid TTL");
      if (!/^".*"$/.test(json.content)) return fail(400, 1004, "DNS Validation Error");
      if (records.some(({ name, content }) => name === json.name && content === json.content))
        return fail(400, 81058, "An identical record already exists.");
      records.push({ ...json, id: crypto.randomUUID() });
      return ok(records.at(-1));
    }
    const at = records.findIndex((record) => path === `${RECORDS}/${record.id}`);
    if (method !== "DELETE" || at < 0) return fail(404, 81044, "Record does not exist.");
    records.splice(at, 1);
    return ok({});
  });
  const options = { endpoint: `${mock.url}/client/v4` };
  return {
    settings: { credentials: { apiToken: TOKEN }, options },
    wrongSettings: { credentials: { apiToken: "w".repeat(40) }, options },
    records: () => records.map((record) => ({ ...record, value: record.content.replace(/^"|"$/g, "") })),
    throttle() {
      throttled = true;
    },
    stop: mock.stop,
  };
}

dnsContract(cloudflare, start);

test("a Global API Key in place of a token is explained", async () => {
  const { settings, stop } = await start([]);
  onTestFinished(stop);
  const credentials = { apiToken: "0".repeat(37) };
  const error = await operateOn(cloudflare, { ...settings, credentials }, (client) => client.verify()).catch(
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(Misconfigured);
  expect(error.message).toMatch(/Invalid request headers \(6003\).*Global API Key/);
});
