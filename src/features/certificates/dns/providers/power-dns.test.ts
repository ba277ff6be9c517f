import { expect, onTestFinished, test } from "vitest";
import { dnsContract, operateOn, ZONE } from "../../../../../test/dns/contract.ts";
import { debianProgram } from "../../../../../test/harness/debian.ts";
import { startPowerDns } from "../../../../../test/harness/power-dns.ts";
import { powerDns } from "./power-dns.ts";

// A first download may outlast a test.
await debianProgram("pdns_server");

dnsContract(
  powerDns,
  async (records) => {
    const server = await startPowerDns({ zone: ZONE, records });
    return { ...server, wrongSettings: { ...server.settings, credentials: { apiKey: "not-the-key" } } };
  },
  { rateLimits: false },
);

test("disabled records and comments of the name are kept", async () => {
  const { settings, stop } = await startPowerDns({ zone: ZONE });
  onTestFinished(stop);
  const url = `${settings.options.url}/api/v1/servers/localhost/zones/${ZONE}.`;
  const headers = { "x-api-key": settings.credentials.apiKey };
  const record = { zone: ZONE, name: `_acme-challenge.${ZONE}`, value: "v" };
  const own = {
    name: `${record.name}.`,
    type: "TXT",
    ttl: 300,
    records: [{ content: '"paused"', disabled: true }],
    comments: [{ content: "keep", account: "me" }],
  };
  await fetch(url, { method: "PATCH", headers, body: JSON.stringify({ rrsets: [{ ...own, changetype: "REPLACE" }] }) });
  await operateOn(powerDns, settings, (client) => client.add(record));
  await operateOn(powerDns, settings, (client) => client.remove(record));
  const { rrsets } = await (await fetch(url, { headers })).json();
  expect(rrsets.find(({ type }) => type === "TXT")).toMatchObject(own);
});
