import { randomUUID } from "node:crypto";
import { expect, onTestFinished, test } from "vitest";
import { dnsContract, operateOn, ZONE } from "../../../../../test/dns/contract.ts";
import { startMock } from "../../../../../test/harness/mock-server.ts";
import { Misconfigured } from "../../../../platform/net/remote.ts";
import { azure } from "./azure.ts";

const KEY = { tenantId: "t1", clientId: "c1", clientSecret: "se~cr+et&", subscriptionId: "s1", resourceGroup: "g1" };
const ZONES = "/subscriptions/s1/resourceGroups/g1/providers/Microsoft.Network/dnsZones";
const fault = (status, code) => ({ status, json: { error: { code, message: code } } });

function grant({ text, headers }) {
  const form = Object.fromEntries(new URLSearchParams(text));
  if (form.grant_type !== "client_credentials" || form.scope !== `http://${headers.host}/.default`) {
    return { status: 400, json: { error: "invalid_request" } };
  }
  if (form.client_id === KEY.clientId && form.client_secret === KEY.clientSecret)
    return { json: { access_token: "at" } };
  return { status: 401, json: { error: "invalid_client", error_description: "AADSTS7000215: Invalid client secret" } };
}

function serveSet(state, key, { method, headers, json }) {
  if (method === "GET") {
    const set = state.sets.get(key);
    return set ? { json: set } : { status: 404, json: { code: "NotFound", message: "No such record" } };
  }
  state.beforeWrite?.();
  state.beforeWrite = undefined;
  const etag = state.sets.get(key)?.etag;
  if ((headers["if-match"] && headers["if-match"] !== etag) || (headers["if-none-match"] === "*" && etag)) {
    return { status: 412, json: { code: "PreconditionFailed", message: "The etag does not match" } };
  }
  if (method === "DELETE") return { status: state.sets.delete(key) ? 200 : 204 };
  if (method !== "PUT" || !json.properties.TTL || !json.properties.TXTRecords) return fault(400, "BadRequest");
  state.sets.set(key, { etag: randomUUID(), properties: json.properties });
  return { status: etag ? 200 : 201, json: state.sets.get(key) };
}

async function start(records) {
  const state = { sets: new Map() };
  // Other types have shapes of their own, which the adapter never sees.
  function put({ name, type, value, ttl }) {
    const key = `${type}/${name.slice(0, -ZONE.length - 1) || "@"}`;
    const TXTRecords = [...(state.sets.get(key)?.properties.TXTRecords ?? []), { value: [value] }];
    state.sets.set(key, { etag: randomUUID(), properties: { TTL: ttl, TXTRecords } });
  }
  records.forEach(put);
  const mock = await startMock((request) => {
    const { method, path, query, headers } = request;
    if (method === "POST" && path === "/t1/oauth2/v2.0/token") return grant(request);
    if (headers.authorization !== "Bearer at") return fault(401, "InvalidAuthenticationToken");
    if (query.get("api-version") !== "2018-05-01") return fault(400, "MissingApiVersionParameter");
    if (state.throttled) return { ...fault(429, "TooManyRequests"), headers: { "retry-after": "300" } };
    if (!path.startsWith(ZONES)) return fault(404, "ResourceGroupNotFound");
    if (path === ZONES) return { json: { value: [{ name: ZONE }] } };
    const [, key] = path.split(`${ZONES}/${ZONE}/`);
    return key ? serveSet(state, key, request) : fault(404, "ParentResourceNotFound");
  });
  const options = { endpoint: mock.url, tokenEndpoint: `${mock.url}/t1/oauth2/v2.0/token` };
  return {
    state,
    put,
    stop: mock.stop,
    settings: { credentials: { ...KEY }, options },
    wrongSettings: { credentials: { ...KEY, clientSecret: "wrong-secret" }, options },
    throttle: () => Object.assign(state, { throttled: true }),
    records: () =>
      [...state.sets].flatMap(([key, { properties }]) => {
        const [type, label] = key.split("/");
        const name = label === "@" ? ZONE : `${label}.${ZONE}`;
        return properties.TXTRecords.map(({ value }) => ({ name, type, value: value.join(""), ttl: properties.TTL }));
      }),
  };
}

dnsContract(azure, start);

const txt = (value) => ({ name: ZONE, type: "TXT", value, ttl: 300 });
async function setUp(records = []) {
  const service = await start(records);
  onTestFinished(service.stop);
  const record = { zone: ZONE, name: ZONE, value: "ours" };
  return { ...service, run: (action) => operateOn(azure, service.settings, (dns) => dns[action](record)) };
}

test.each([
  ["add", [], ["theirs", "ours"]],
  ["add", ["own"], ["own", "theirs", "ours"]],
  ["remove", ["ours"], ["theirs"]],
])("an edit made during %s on %j survives", async (action, before, after) => {
  const { state, put, run, records } = await setUp(before.map(txt));
  state.beforeWrite = () => put(txt("theirs"));
  await run(action);
  expect(records()).toEqual(after.map(txt));
});

test.each([[[]], [[{ value: ["split", "string"] }]]])("metadata and the strings %j are kept", async (TXTRecords) => {
  const { state, run } = await setUp();
  const properties = { TTL: 5, metadata: { owner: "mail" }, TXTRecords };
  state.sets.set("TXT/@", { etag: "1", properties });
  await run("add");
  await run("remove");
  expect(state.sets.get("TXT/@").properties).toEqual(properties);
});

test("a set that Charon made goes with its last value", async () => {
  const { state, run } = await setUp();
  await run("add");
  await run("remove");
  expect(state.sets.size).toBe(0);
});

test("an unreadable set is not written back", async () => {
  const { state, run } = await setUp();
  state.sets.set("TXT/@", { etag: "1", properties: { TTL: 5 } });
  await expect(run("add")).rejects.toThrow("unexpected answer");
  expect(state.sets.get("TXT/@").etag).toBe("1");
});

test("a wrong resource group fails verification", async () => {
  const { settings, run } = await setUp();
  settings.credentials.resourceGroup = "other";
  await expect(run("verify")).rejects.toBeInstanceOf(Misconfigured);
});
