import { expect, onTestFinished, test } from "vitest";
import { dnsContract, operateOn, ZONE } from "../../../../../test/dns/contract.ts";
import { startMock } from "../../../../../test/harness/mock-server.ts";
import { namecheap } from "./namecheap.ts";
import { escapeXml } from "./xml.ts";

const KEY = { apiUser: "mock-user", apiKey: "mock-api-key" };
const envelope = (status, inner) =>
  `<?xml version="1.0" encoding="utf-8"?>\n<ApiResponse Status="${status}" xmlns="http://api.namecheap.com/xml.response">${inner}</ApiResponse>`;
const ok = (inner) => envelope("OK", `<Errors /><CommandResponse>${inner}</CommandResponse>`);
const fault = (number, text) => envelope("ERROR", `<Errors><Error Number="${number}">${text}</Error></Errors>`);

function getHosts({ zone, emailType, hosts, garble = (text) => text }) {
  const attribute = ([key, value]) => `${key}="${escapeXml(value).replaceAll('"', "&quot;")}"`;
  const flagged = hosts.map((host) => ({ IsActive: "true", IsDDNSEnabled: "false", ...host }));
  const rows = flagged.map((host) => `<host ${Object.entries(host).map(attribute).join(" ")} />`);
  const attributes = `Domain="${zone}" EmailType="${emailType}" IsUsingOurDNS="true"`;
  return garble(ok(`<DomainDNSGetHostsResult ${attributes}>\n${rows.join("\n")}</DomainDNSGetHostsResult>`));
}

/** Whatever is not sent is lost: records, TTLs, preferences, and MX records outside the mail mode MX. */
function setHosts(state, form) {
  state.writes++;
  if (state.declines) return ok(`<DomainDNSSetHostsResult Domain="${state.zone}" IsSuccess="false" />`);
  state.emailType = form.EmailType ?? "NONE";
  state.hosts = [];
  for (let n = 1; form[`HostName${n}`]; n++) {
    const [Name, Type, Address, MXPref = "10", TTL = "1800"] = [
      "HostName",
      "RecordType",
      "Address",
      "MXPref",
      "TTL",
    ].map((field) => form[field + n]);
    if (Type !== "MX" || state.emailType === "MX") state.hosts.push({ Name, Type, Address, MXPref, TTL });
  }
  return ok(`<DomainDNSSetHostsResult Domain="${state.zone}" IsSuccess="true" />`);
}

function answer(state, form) {
  if (form.ApiUser !== KEY.apiUser || form.UserName !== KEY.apiUser || form.ApiKey !== KEY.apiKey) {
    return fault(1011102, "API Key is invalid or API access has not been enabled");
  }
  if (form.ClientIp !== "192.0.2.7") return fault(1011150, "Invalid request IP");
  if (state.throttled) return fault(500000, "Too many requests");
  if (form.Command === "namecheap.domains.getList") return ok("<DomainGetListResult />");
  if (form.SLD !== "example" || `${form.SLD}.${form.TLD}` !== state.zone) return fault(2019166, "Domain not found");
  if (form.Command === "namecheap.domains.dns.getHosts") return getHosts(state);
  return form.Command === "namecheap.domains.dns.setHosts" ? setHosts(state, form) : fault(1010104, "No command");
}

async function start(records) {
  const hosts = records.map(({ name, type: Type, value, ttl }) => {
    const [MXPref, Address] = Type === "MX" ? value.split(" ") : ["10", value];
    return { Name: name.slice(0, -ZONE.length - 1) || "@", Type, Address, MXPref, TTL: String(ttl) };
  });
  const state = { zone: ZONE, emailType: "MX", hosts, writes: 0 };
  const mock = await startMock(({ method, headers, text }) => {
    if (method !== "POST" || headers["content-type"] !== "application/x-www-form-urlencoded") return { status: 400 };
    return { text: answer(state, Object.fromEntries(new URLSearchParams(text))) };
  });
  const options = { endpoint: `${mock.url}/xml.response`, clientIp: "192.0.2.7" };
  return {
    state,
    stop: mock.stop,
    settings: { credentials: KEY, options },
    wrongSettings: { credentials: { ...KEY, apiKey: "wrong-key" }, options },
    throttle: () => Object.assign(state, { throttled: true }),
    records: () =>
      state.hosts.map(({ Name, Type: type, Address, MXPref, TTL }) => ({
        name: Name === "@" ? ZONE : `${Name}.${ZONE}`,
        type,
        value: type === "MX" ? `${MXPref} ${Address}` : Address,
        ttl: Number(TTL),
      })),
  };
}

dnsContract(namecheap, start);

const row = (Type, Address, extra = {}) => ({ Name: "@", Type, Address, MXPref: "10", TTL: "1799", ...extra });
const swap = (from, to) => ({ garble: (text) => text.replace(from, to) });
async function setUp(overrides) {
  const { state, settings, stop } = await start([]);
  onTestFinished(stop);
  Object.assign(state, { hosts: [row("A", "192.0.2.1")] }, overrides);
  const record = { zone: state.zone, name: `_acme-challenge.${state.zone}`, value: "ours" };
  return { state, run: (action) => operateOn(namecheap, settings, (dns) => dns[action](record)) };
}

test.each([
  { emailType: "MX", hosts: [row("MX", "mx.example.test.", { MXPref: "0" }), row("TXT", " p=a+b/c== é ")] },
  { emailType: "FWD", hosts: [row("CAA", '0 issue "ca.test"'), row("URL301", "https://a.test/?b=1&c=%20")] },
  { emailType: "OX", zone: "example.co.uk", hosts: [row("A", "192.0.2.1")] },
])("mail mode $emailType and its records come back exactly", async (zone) => {
  const { state, run } = await setUp(structuredClone(zone));
  await run("add");
  await run("remove");
  expect(state).toMatchObject({ ...zone, writes: 2 });
});

test.each([
  ["is empty", { hosts: [] }, "lists no records"],
  ["is cut short", swap("</ApiResponse>", ""), "not well-formed"],
  ["has no result", { garble: () => ok("") }, "no result"],
  ["lacks a field", swap(' TTL="1799"', ""), "unreadable"],
  ["has an unknown row", swap("<host ", "<more /><host "), "unreadable"],
  ["is of another domain", swap(ZONE, "other.test"), "unreadable"],
  ["is served elsewhere", swap('OurDNS="true"', 'OurDNS="false"'), "name servers"],
  ["has Dynamic DNS", swap('DDNSEnabled="false"', 'DDNSEnabled="true"'), "Dynamic DNS"],
  ["has an inactive record", swap('IsActive="true"', 'IsActive="false"'), "inactive"],
  ["has MX records in another mail mode", { emailType: "FWD", hosts: [row("MX", "mx.test.")] }, "drop MX"],
])("a listing that %s is not written back", async (_, overrides, message) => {
  const { state, run } = await setUp(overrides);
  await expect(run("add")).rejects.toThrow(message);
  expect(state.writes).toBe(0);
});

test("a write that is declined without an error fails", async () => {
  const { run } = await setUp({ declines: true });
  await expect(run("add")).rejects.toThrow("not accepted");
});
