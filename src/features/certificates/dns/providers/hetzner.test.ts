import { expect, onTestFinished, test } from "vitest";
import { dnsContract, operateOn, ZONE } from "../../../../../test/dns/contract.ts";
import { startMock } from "../../../../../test/harness/mock-server.ts";
import { hetzner } from "./hetzner.ts";

const TOKEN = "right-token";
const SET = new RegExp(`^/v1/zones/${ZONE}/rrsets/([^/]+)/TXT(?:/actions/(add|remove)_records)?$`);
const full = (name) => (name === "@" ? ZONE : `${name}.${ZONE}`);
const fail = (status, code, message) => ({ status, json: { error: { code, message } } });

async function start(own, error = null) {
  let records = own;
  // A change lands only when its action is polled, so a client that does not wait finds it missing.
  let pending;
  let throttled = false;
  const mock = await startMock(({ method, path, headers, json }) => {
    if (throttled) return fail(429, "rate_limit_exceeded", "limit of 3600 requests per hour reached");
    if (headers.authorization !== `Bearer ${TOKEN}`) return fail(401, "unauthorized", "unable to authenticate");
    if (path === "/v1/zones") return { json: { zones: [{ id: 1, name: ZONE }] } };
    if (path === `/v1/zones/${ZONE}`) return { json: { zone: { id: 1, name: ZONE } } };
    if (path === "/v1/zones/actions/7") {
      if (!error) records = pending;
      return { json: { action: { id: 7, status: error ? "error" : "success", error } } };
    }
    const [, short, verb] = SET.exec(path) ?? [];
    if (!short || method !== (verb ? "POST" : "GET")) return fail(404, "not_found", "not found");
    const name = full(short);
    const set = records.filter((record) => record.name === name && record.type === "TXT");
    if (set.length === 0 && verb !== "add") return fail(404, "not_found", "not found");
    if (!verb)
      return { json: { rrset: { ttl: set[0].ttl, records: set.map(({ value }) => ({ value: `"${value}"` })) } } };
    const values = json.records.map(({ value }) => /^"(.*)"$/.exec(value)?.[1]);
    if (values.includes(undefined)) return fail(422, "invalid_input", "TXT values must be quoted");
    const named = set.filter(({ value }) => values.includes(value));
    const ttl = set[0]?.ttl ?? json.ttl ?? 3600;
    if (ttl < 60 || ttl !== (json.ttl ?? ttl)) return fail(422, "invalid_input", "invalid TTL");
    if (verb === "add" && named.length > 0) return fail(422, "invalid_input", "duplicate value");
    pending =
      verb === "add"
        ? [...records, ...values.map((value) => ({ name, type: "TXT", value, ttl }))]
        : records.filter((record) => !named.includes(record));
    return { status: 201, json: { action: { id: 7, status: "running", error: null } } };
  });
  const options = { endpoint: `${mock.url}/v1` };
  return {
    settings: { credentials: { apiToken: TOKEN }, options },
    wrongSettings: { credentials: { apiToken: "wrong-token" }, options },
    records: () => records,
    throttle() {
      throttled = true;
    },
    stop: mock.stop,
  };
}

dnsContract(hetzner, start);

test("a change that fails in the background is an error", async () => {
  const { settings, stop } = await start([], { code: "action_failed", message: "Action failed" });
  onTestFinished(stop);
  const record = { zone: ZONE, name: `_acme-challenge.${ZONE}`, value: "token" };
  await expect(operateOn(hetzner, settings, (client) => client.add(record))).rejects.toThrow("action_failed");
});
