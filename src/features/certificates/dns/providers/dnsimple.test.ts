import { expect, onTestFinished, test } from "vitest";
import { dnsContract, operateOn, ZONE } from "../../../../../test/dns/contract.ts";
import { relativeNames, startRestService } from "../../../../../test/dns/rest-service.ts";
import { dnsimple } from "./dnsimple.ts";

const RECORDS = `/v2/1010/zones/${ZONE}/records`;
const { short, full } = relativeNames("");
const fail = (status, message) => ({ status, json: { message } });

function start(own, identity = { user: null, account: { id: 1010 } }) {
  const records = own.map(({ name, value, ...rest }, id) => ({ ...rest, id, name: short(name), content: value }));
  let nextId = records.length;
  function answer({ method, path, query, json }) {
    if (path === "/v2/whoami") return { json: { data: identity } };
    if (path === "/v2/1010/zones") return { json: { data: [{ name: ZONE }] } };
    if (path === RECORDS && method === "GET") {
      const found = records.filter(
        ({ name, type }) => name === (query.get("name") || name) && type === (query.get("type") ?? type),
      );
      const [page, size] = [Number(query.get("page") ?? 1), Math.min(100, Number(query.get("per_page") ?? 30))];
      const pagination = { current_page: page, per_page: size, total_pages: Math.ceil(found.length / size) };
      return { json: { data: found.slice((page - 1) * size, page * size), pagination } };
    }
    if (path === RECORDS && method === "POST") {
      const content = `"${json.content}"`;
      if (records.some((record) => record.name === json.name && record.content === content))
        return fail(400, "Zone record already exists");
      records.push({ ...json, content, id: nextId++ });
      return { status: 201, json: { data: records.at(-1) } };
    }
  }
  return startRestService({
    recordsPath: RECORDS,
    records,
    answer,
    read: (record) => ({ name: full(record.name), value: record.content.replace(/^"|"$/g, "") }),
    refusals: {
      throttled: { ...fail(429, "quota exceeded"), headers: { "x-ratelimit-remaining": "0" } },
      unauthorized: fail(401, "Authentication failed"),
      notFound: fail(404, "Not found"),
    },
  });
}

dnsContract(dnsimple, start);

test("a user token works once it is told the account", async () => {
  const { settings, records, stop } = await start([], { user: { id: 1 }, account: null });
  onTestFinished(stop);
  const record = { zone: ZONE, name: `_acme-challenge.${ZONE}`, value: "token" };
  await expect(operateOn(dnsimple, settings, (client) => client.verify())).rejects.toThrow("spec.options.accountId");
  const options = { ...settings.options, accountId: "1010" };
  await operateOn(dnsimple, { ...settings, options }, (client) => client.add(record));
  expect(records()).toMatchObject([{ name: record.name, value: "token" }]);
});
