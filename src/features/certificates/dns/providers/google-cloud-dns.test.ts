import { generateKeyPairSync } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { jwtVerify } from "jose";
import { expect, onTestFinished, test } from "vitest";
import { dnsContract, operateOn, ZONE } from "../../../../../test/dns/contract.ts";
import { startMock } from "../../../../../test/harness/mock-server.ts";
import { Misconfigured } from "../../../../platform/net/remote.ts";
import { googleCloudDns } from "./google-cloud-dns.ts";

const [GOOD, WRONG] = [1, 2].map(() => generateKeyPairSync("rsa", { modulusLength: 2048 }));
const EMAIL = "charon@p1.iam.test";
const ZONES = "/dns/v1/projects/p1/managedZones";
const fault = (code, reason) => ({ status: code, json: { error: { code, message: reason, errors: [{ reason }] } } });

function keyFile({ privateKey }, extra = {}) {
  const private_key = privateKey.export({ type: "pkcs8", format: "pem" });
  const file = { type: "service_account", project_id: "p1", client_email: EMAIL, private_key, ...extra };
  return { serviceAccountKey: JSON.stringify(file) };
}

async function grant(form) {
  const claims = { issuer: EMAIL, audience: "https://oauth2.googleapis.com/token", requiredClaims: ["iat", "exp"] };
  const verified = await jwtVerify(form.get("assertion"), GOOD.publicKey, claims).catch(() => undefined);
  const scoped = verified?.payload.scope === "https://www.googleapis.com/auth/ndev.clouddns.readwrite";
  return scoped && form.get("grant_type") === "urn:ietf:params:oauth:grant-type:jwt-bearer"
    ? { json: { access_token: "at", token_type: "Bearer", expires_in: 3600 } }
    : { status: 400, json: { error: "invalid_grant", error_description: "Invalid JWT Signature." } };
}

function listZones({ zones }, query) {
  const found = zones.filter(({ dnsName }) => dnsName === (query.get("dnsName") ?? dnsName));
  const next = Number(query.get("pageToken")) + 1;
  const nextPageToken = next < found.length ? String(next) : undefined;
  return { json: { managedZones: found.slice(next - 1, next), nextPageToken } };
}

function change(state, { deletions, additions }) {
  state.beforeWrite?.();
  state.beforeWrite = undefined;
  const draft = new Map(state.sets);
  for (const set of deletions) {
    if (!draft.has(set.name + set.type)) return fault(404, "notFound");
    if (!isDeepStrictEqual(draft.get(set.name + set.type), set)) return fault(412, "conditionNotMet");
    draft.delete(set.name + set.type);
  }
  for (const set of additions) {
    if (!set.name.endsWith(`${ZONE}.`) || set.rrdatas.length === 0) return fault(400, "invalid");
    if (draft.has(set.name + set.type)) return fault(409, "alreadyExists");
    draft.set(set.name + set.type, set);
  }
  state.sets = draft;
  return { json: { id: "1", status: "pending" } };
}

async function start(records) {
  const zones = ["private", "public"].map((visibility) => ({ name: visibility, dnsName: `${ZONE}.`, visibility }));
  const state = { zones, sets: new Map() };
  function put({ name, type, value, ttl }) {
    const rrdatas = [...(state.sets.get(`${name}.${type}`)?.rrdatas ?? []), type === "TXT" ? `"${value}"` : value];
    state.sets.set(`${name}.${type}`, { name: `${name}.`, type, ttl, rrdatas });
  }
  records.forEach(put);
  const mock = await startMock(({ method, path, query, headers, text, json }) => {
    if (method === "POST" && path === "/token") return grant(new URLSearchParams(text));
    if (headers.authorization !== "Bearer at") return fault(401, "authError");
    if (state.throttled) return fault(403, "rateLimitExceeded");
    if (path === ZONES) return listZones(state, query);
    if (method === "POST" && path === `${ZONES}/public/changes`) return change(state, json);
    if (path !== `${ZONES}/public/rrsets`) return fault(404, "notFound");
    const set = state.sets.get(query.get("name") + query.get("type"));
    return { json: { rrsets: set ? [set] : [] } };
  });
  const options = { endpoint: `${mock.url}/dns/v1`, tokenEndpoint: `${mock.url}/token` };
  return {
    ...mock,
    state,
    put,
    settings: { credentials: keyFile(GOOD), options },
    wrongSettings: { credentials: keyFile(WRONG), options },
    throttle: () => Object.assign(state, { throttled: true }),
    records: () =>
      [...state.sets.values()].flatMap(({ name, type, ttl, rrdatas }) =>
        rrdatas.map((value) => ({ name: name.slice(0, -1), type, ttl, value: value.replace(/^"|"$/g, "") })),
      ),
  };
}

dnsContract(googleCloudDns, start);

const txt = (value) => ({ name: ZONE, type: "TXT", value, ttl: 300 });
async function setUp(records = []) {
  const service = await start(records);
  onTestFinished(service.stop);
  const record = { zone: ZONE, name: ZONE, value: "ours" };
  return { ...service, add: () => operateOn(googleCloudDns, service.settings, (dns) => dns.add(record)) };
}

test.each([[[]], [[txt('split" "string')]]])("an edit between reading and writing %j survives", async (own) => {
  const { state, put, add, records } = await setUp(own);
  state.beforeWrite = () => put(txt("theirs"));
  await add();
  expect(records()).toEqual([...own, txt("theirs"), txt("ours")]);
});

test("two public zones of one name need managedZone", async () => {
  const { state, add, settings, records } = await setUp();
  state.zones.unshift({ name: "old", dnsName: `${ZONE}.` });
  await expect(add()).rejects.toThrow(/managedZone.*old, public/);
  settings.options.managedZone = "public";
  await add();
  expect(records()).toHaveLength(1);
});

test("a record set with a routing policy is left alone", async () => {
  const { state, add } = await setUp();
  state.sets.set(`${ZONE}.TXT`, { name: `${ZONE}.`, type: "TXT", ttl: 5, routingPolicy: { wrr: {} } });
  await expect(add()).rejects.toThrow("routing policy");
});

test.each([
  ["no JSON", { serviceAccountKey: "not json" }],
  ["of another type", keyFile(GOOD, { type: "external_account" })],
  ["without a key", keyFile(GOOD, { private_key: "none" })],
])("a key file that is %s is refused before any request", async (_, credentials) => {
  const { settings, add, requests } = await setUp();
  settings.credentials = credentials;
  await expect(add()).rejects.toBeInstanceOf(Misconfigured);
  expect(requests).toEqual([]);
});
