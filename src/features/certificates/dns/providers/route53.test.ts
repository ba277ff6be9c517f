import { createHash, createHmac } from "node:crypto";
import { parseXml } from "@rgrove/parse-xml";
import { expect, onTestFinished, test } from "vitest";
import { dnsContract, operateOn, ZONE } from "../../../../../test/dns/contract.ts";
import { startMock } from "../../../../../test/harness/mock-server.ts";
import { Misconfigured } from "../../../../platform/net/remote.ts";
import { route53 } from "./route53.ts";
import { elementsAt, escapeXml, textAt } from "./xml.ts";

const XMLNS = "https://route53.amazonaws.com/doc/2013-04-01/";
const KEY = { accessKeyId: "AKIDMOCK", secretAccessKey: "mock/secret+key", sessionToken: "mock-session" };
const tags = (fields) => Object.entries(fields).reduce((xml, [tag, inner]) => `${xml}<${tag}>${inner}</${tag}>`, "");
const reply = (root, fields, status) => ({ status, text: `<${root} xmlns="${XMLNS}">${tags(fields)}</${root}>` });
const fault = (status, Code, Message) => reply("ErrorResponse", { Error: tags({ Code, Message }) }, status);
const invalid = (Message) => reply("InvalidChangeBatch", { Messages: tags({ Message }) }, 400);
const order = (name, type) => `${name.split(".").reverse().join(".")} ${type}`;

/** Signature Version 4, worked out without the library that the adapter signs with. */
function isSigned({ method, path, query, headers, text }) {
  const sha = (data) => createHash("sha256").update(data).digest("hex");
  const date = headers["x-amz-date"] ?? "";
  const names = ["host", "x-amz-date", "x-amz-security-token"];
  const scope = `${date.slice(0, 8)}/us-east-1/route53/aws4_request`;
  const search = [...query].map((pair) => pair.map(encodeURIComponent).join("=")).sort();
  const lines = names.map((name) => `${name}:${headers[name]}`);
  const canonical = [method, path, search.join("&"), ...lines, "", names.join(";"), sha(text)].join("\n");
  const signature = [...scope.split("/"), ["AWS4-HMAC-SHA256", date, scope, sha(canonical)].join("\n")]
    .reduce((key, data) => createHmac("sha256", key).update(data).digest(), `AWS4${KEY.secretAccessKey}`)
    .toString("hex");
  const expected = `AWS4-HMAC-SHA256 Credential=${KEY.accessKeyId}/${scope}, SignedHeaders=${names.join(";")}, Signature=${signature}`;
  return headers.authorization === expected && headers["x-amz-security-token"] === KEY.sessionToken;
}

function listZones({ zones }, query) {
  const from = `${query.get("dnsname") ?? ""} ${query.get("hostedzoneid") ?? ""}`;
  const [zone, next] = zones.filter(([name, id]) => `${name} ${id}` >= from);
  const entry = ([Name, id]) =>
    tags({ Id: `/hostedzone/${id}`, Name, Config: tags({ PrivateZone: id === "ZPRIVATE" }) });
  return reply("ListHostedZonesByNameResponse", {
    HostedZones: zone ? tags({ HostedZone: entry(zone) }) : "",
    IsTruncated: Boolean(next),
    ...(next && { NextDNSName: next[0], NextHostedZoneId: next[1] }),
  });
}

function listSets({ sets }, query) {
  const keys = [...sets.keys()].sort().filter((key) => key >= order(query.get("name"), query.get("type")));
  const page = keys.slice(0, Number(query.get("maxitems") ?? 100)).map((key) => {
    const { values, ...fields } = sets.get(key);
    const records = values.map((value) => tags({ ResourceRecord: tags({ Value: escapeXml(value) }) }));
    return tags({ ResourceRecordSet: tags({ ...fields, ResourceRecords: records.join("") }) });
  });
  const IsTruncated = keys.length > page.length;
  return reply("ListResourceRecordSetsResponse", { ResourceRecordSets: page.join(""), IsTruncated });
}

function changeSets(state, text) {
  const { root } = parseXml(text);
  const changes = elementsAt(root, "ChangeBatch", "Changes", "Change");
  if (root.attributes.xmlns !== XMLNS || changes.length === 0) return fault(400, "InvalidInput", "Invalid XML");
  const draft = new Map(state.sets);
  for (const change of changes) {
    const [Name, Type, TTL] = ["Name", "Type", "TTL"].map((field) => textAt(change, "ResourceRecordSet", field));
    const records = elementsAt(change, "ResourceRecordSet", "ResourceRecords", "ResourceRecord");
    const set = { Name, Type, TTL, values: records.map((record) => textAt(record, "Value")) };
    const [key, action] = [order(Name, Type), textAt(change, "Action")];
    if (records.length === 0) return fault(400, "InvalidInput", "Invalid XML");
    if (!set.values.every((value) => /^".*"$/.test(value)))
      return invalid("Value should be enclosed in quotation marks");
    if (action === "CREATE" && draft.has(key)) return invalid("Tried to create the set but it already exists");
    if (action !== "DELETE") draft.set(key, set);
    else if (JSON.stringify(draft.get(key)) === JSON.stringify(set)) draft.delete(key);
    else return invalid("Tried to delete the set but the values provided do not match the current values");
  }
  state.sets = draft;
  return reply("ChangeResourceRecordSetsResponse", { ChangeInfo: tags({ Id: "/change/C1", Status: "PENDING" }) });
}

async function start(records) {
  const zones = [`${ZONE}. ZPRIVATE`, `${ZONE}. ZPUBLIC`, "zz.test. ZLATER"].map((zone) => zone.split(" "));
  const state = { zones, sets: new Map() };
  function put({ name, type, value, ttl }, extra = {}) {
    const key = order(`${name}.`, type);
    const values = [...(state.sets.get(key)?.values ?? []), type === "TXT" ? `"${value}"` : value];
    state.sets.set(key, { Name: `${name}.`, Type: type, TTL: String(ttl), values, ...extra });
  }
  for (const record of records) put(record);
  const mock = await startMock((request) => {
    if (!isSigned(request)) return fault(403, "SignatureDoesNotMatch", "The signature does not match");
    if (state.answer) return state.answer;
    if (request.path === "/2013-04-01/hostedzonesbyname") return listZones(state, request.query);
    if (request.path !== "/2013-04-01/hostedzone/ZPUBLIC/rrset") return fault(404, "NoSuchHostedZone", "No such zone");
    if (request.method === "GET") return listSets(state, request.query);
    state.beforeWrite?.();
    state.beforeWrite = undefined;
    return changeSets(state, request.text);
  });
  const options = { endpoint: mock.url };
  return {
    state,
    put,
    stop: mock.stop,
    settings: { credentials: KEY, options },
    wrongSettings: { credentials: { ...KEY, secretAccessKey: "wrong-secret" }, options },
    throttle: () => Object.assign(state, { answer: fault(400, "Throttling", "Rate exceeded") }),
    records: () =>
      [...state.sets.values()].flatMap(({ Name, Type: type, TTL, values }) =>
        values.map((value) => ({ name: Name.slice(0, -1), type, ttl: +TTL, value: value.replace(/^"|"$/g, "") })),
      ),
  };
}

dnsContract(route53, start);

const txt = (value) => ({ name: ZONE, type: "TXT", value, ttl: 300 });
async function setUp(records = []) {
  const service = await start(records);
  onTestFinished(service.stop);
  const add = () => operateOn(route53, service.settings, (dns) => dns.add({ zone: ZONE, name: ZONE, value: "ours" }));
  return { ...service, add };
}

test.each([[[]], [[txt('split" "string')]]])("an edit between reading and writing %j survives", async (own) => {
  const { state, put, add, records } = await setUp(own);
  state.beforeWrite = () => put(txt("theirs"));
  await add();
  expect(records()).toEqual([...own, txt("theirs"), txt("ours")]);
});

test("two public zones of one name need hostedZoneId", async () => {
  const { state, add, settings, records } = await setUp();
  state.zones.unshift([`${ZONE}.`, "ZOLD"]);
  await expect(add()).rejects.toThrow(/hostedZoneId.*ZOLD, ZPUBLIC/);
  settings.options.hostedZoneId = "ZPUBLIC";
  await add();
  expect(records()).toHaveLength(1);
});

test("a record set with a routing policy is left alone", async () => {
  const { put, add } = await setUp();
  put(txt("weighted"), { SetIdentifier: "blue", Weight: 1 });
  await expect(add()).rejects.toThrow("routing policy");
});

test.each([fault(503, "ServiceUnavailable", "Try again"), { text: "<html/>" }, { text: "<cut" }])(
  "$text is an outage, not a fault in the settings",
  async (answer) => {
    const { state, add } = await setUp();
    state.answer = answer;
    await expect(add()).rejects.not.toBeInstanceOf(Misconfigured);
  },
);

test("a record set whose TTL cannot be read is left alone", async () => {
  const { put, add, records } = await setUp();
  put({ ...txt("theirs"), ttl: "soon" });
  await expect(add()).rejects.toThrow(`the listing of TXT ${ZONE} is unreadable`);
  expect(records().map(({ value }) => value)).toEqual(["theirs"]);
});

test("an endpoint that is no URL is named", async () => {
  const { settings, add } = await setUp();
  settings.options.endpoint = "127.0.0.1";
  await expect(add()).rejects.toThrow("spec.options.endpoint: must be");
});
