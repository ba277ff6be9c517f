import { once } from "node:events";
import { connect, createServer } from "node:net";
import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { dnsContract, operateOn, ZONE } from "../../../../../test/dns/contract.ts";
import { startBind } from "../../../../../test/harness/bind.ts";
import { debianProgram } from "../../../../../test/harness/debian.ts";
import { Misconfigured } from "../../../../platform/net/remote.ts";
import { lastRecord } from "../wire.ts";
import { rfc2136 } from "./rfc2136.ts";

// A first download may outlast a test.
await debianProgram("named");

const changed = ({ credentials, options }, change) => ({
  credentials: { ...credentials, ...change.credentials },
  options: { ...options, ...change.options },
});
const add = (settings) =>
  operateOn(rfc2136, settings, (client) => client.add({ zone: ZONE, name: `_acme-challenge.${ZONE}`, value: "v" }));

async function bind(options = {}) {
  const server = await startBind({ zone: ZONE, ...options });
  onTestFinished(server.stop);
  return server;
}

/** Settings that reach BIND through a relay, which passes each answer through `alter`. */
async function through(server, alter) {
  const relay = createServer((near) => {
    const far = connect(server.port, server.address);
    near.pipe(far).once("data", (framed) => {
      const answer = alter(framed.subarray(2));
      if (answer) near.end(Buffer.concat([Buffer.from([answer.length >> 8, answer.length]), answer]));
    });
    for (const socket of [near, far]) socket.on("error", () => {});
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void relay.close());
  return changed(server.settings, { options: { server: `127.0.0.1:${relay.address().port}` } });
}

afterEach(() => vi.restoreAllMocks());

dnsContract(
  rfc2136,
  async (records) => {
    const server = await startBind({ zone: ZONE, records });
    const credentials = { tsigSecret: btoa("not the secret") };
    return { ...server, wrongSettings: changed(server.settings, { credentials }) };
  },
  { rateLimits: false, overHttp: false },
);

test.each(["hmac-sha1", "hmac-sha224", "hmac-sha384", "hmac-sha512"])("%s signs updates", async (algorithm) => {
  const server = await bind({ algorithm });
  await add(changed(server.settings, { credentials: { tsigKeyName: "Charon-Key." } }));
  expect(await server.records()).toMatchObject([{ value: "v" }]);
});

test("each wrong setting is named", async () => {
  const { settings } = await bind({ grant: "zonesub A" });
  for (const [change, message] of [
    [{}, "update policy"],
    [{ credentials: { tsigKeyName: "unknown" } }, "BADKEY"],
    [{ credentials: { tsigKeyName: "a b" } }, "tsigKeyName is not"],
    [{ credentials: { tsigSecret: "not base64!" } }, "tsigSecret is not"],
    [{ options: { tsigAlgorithm: "hmac-md5" } }, "spec.options.tsigAlgorithm"],
    [{ options: { server: "tcp://127.0.0.1" } }, "spec.options.server"],
  ]) {
    const error = await add(changed(settings, change)).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(Misconfigured);
    expect(error.message).toContain(message);
  }
});

test("an answer that is altered, replayed, unsigned or cut short is not believed", async () => {
  const server = await bind();
  let first;
  const unsigned = (answer) => answer.subarray(0, lastRecord(answer).start).fill(0, 10, 12);
  for (const [alter, message] of [
    [(answer) => answer.fill(answer[2] ^ 1, 2, 3), "signature is wrong"],
    [(answer) => (first ??= answer), "signature is wrong"],
    [unsigned, "is not signed"],
    [(answer) => answer.subarray(0, 20), "not a DNS message"],
  ]) {
    await expect(add(await through(server, alter))).rejects.toThrow(message);
  }
  const verifying = operateOn(rfc2136, await through(server, unsigned), (client) => client.verify());
  await expect(verifying).rejects.toThrow("verifyZone");
});

test("a clock that is off is named as the cause", async () => {
  const { settings } = await bind();
  vi.spyOn(Date, "now").mockReturnValue(Date.now() - 3_600_000);
  await expect(add(settings)).rejects.toThrow("BADTIME");
});

test("the deadline ends the wait for a silent server", async () => {
  const deadline = new AbortController();
  const settings = await through(await bind(), () => deadline.abort());
  await expect(add({ ...settings, signal: deadline.signal })).rejects.toThrow("did not answer in time");
});
