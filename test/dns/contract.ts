import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { operate } from "../../src/features/certificates/dns/operate.ts";
import { Dialer } from "../../src/platform/net/dialer.ts";
import { createHttp } from "../../src/platform/net/http.ts";
import { Misconfigured, RateLimited } from "../../src/platform/net/remote.ts";
import { NameResolver } from "../../src/platform/net/resolver.ts";
import { fuzzConversation, recording } from "../fuzz/conversation.ts";

export const ZONE = "example.test";

const NAME = `_acme-challenge.${ZONE}`;
const [FIRST, SECOND] = ["-".padEnd(43, "a"), "_".padEnd(43, "B")];

/** The user's own records: enough to need paging, and one that shares the challenge's name. */
const OWN = [
  { name: ZONE, type: "A", value: "192.0.2.1", ttl: 3600 },
  { name: ZONE, type: "MX", value: `10 mail.${ZONE}`, ttl: 3600 },
  { name: ZONE, type: "TXT", value: "v=spf1 -all & <more>", ttl: 7200 },
  { name: `www.${ZONE}`, type: "CNAME", value: ZONE, ttl: 1800 },
  ...Array.from({ length: 120 }, (_, n) => ({ name: `${n}.${ZONE}`, type: "TXT", value: `note ${n}`, ttl: 3600 })),
  { name: NAME, type: "TXT", value: "another-client", ttl: 900 },
];

/** Its resolver knows no names. */
function contextOf(settings) {
  const dialer = new Dialer(new NameResolver({ servers: ["127.0.0.1:9"], hosts: "", resolvConf: "" }));
  const context = { credentials: {}, options: {}, scriptsDirectory: "", signal: new AbortController().signal };
  return { ...context, http: createHttp(dialer), dialer, ...settings };
}

/** Runs an operation as the operator would. */
export function operateOn(provider, settings, operation) {
  return operate(provider, contextOf(settings), operation);
}

async function fuzzProvider(provider, start) {
  const service = await start(structuredClone(OWN));
  const context = contextOf(service.settings);
  async function converse(http, signal) {
    const client = provider.connect({ ...context, http, signal });
    await client.verify();
    await client.add({ zone: ZONE, name: NAME, value: FIRST });
    await client.remove({ zone: ZONE, name: NAME, value: FIRST });
  }
  const answers = [];
  await converse(recording(context.http, answers), context.signal).finally(() => service.stop());
  // A signal that has fired cuts every pause short.
  await fuzzConversation("it succeeds, or fails in our words", answers, (http) => converse(http, AbortSignal.abort()));
}

/**
 * What every provider must do. `start(records)` sets up a service that hosts ZONE with those records, and returns:
 * `settings` and `wrongSettings` (credentials, options, scriptsDirectory); `records()`, the zone's content in the same
 * form, less SOA and NS; `stop()`; and, if `rateLimits`, `throttle()`, after which it answers as when over its limit.
 */
export function dnsContract(provider, start, { rateLimits = true, overHttp = true } = {}) {
  if (overHttp) describe(`${provider.type} gets a damaged answer`, () => fuzzProvider(provider, start));

  describe(`${provider.type} keeps the contract`, () => {
    let service;
    beforeEach(async () => {
      service = await start(structuredClone(OWN));
    });
    afterEach(() => service.stop());

    const run = (operation, settings = service.settings) => operateOn(provider, settings, operation);
    const add = (name, value) => run((client) => client.add({ zone: ZONE, name, value }));
    const remove = (name, value) => run((client) => client.remove({ zone: ZONE, name, value }));
    const lines = (records) => records.map(({ name, type, value, ttl }) => `${name} ${ttl} ${type} ${value}`).sort();
    const expectUntouched = async () => expect(lines(await service.records())).toEqual(lines(OWN));
    async function values(wanted) {
      const records = await service.records();
      return records.flatMap(({ name, type, value }) => (name === wanted && type === "TXT" ? value : [])).sort();
    }

    test("verifying good credentials changes nothing", async () => {
      await run((client) => client.verify());
      await expectUntouched();
    });

    test("wrong credentials are told apart from an outage, and never shown", async () => {
      for (const operation of [
        (client) => client.verify(),
        (client) => client.add({ zone: ZONE, name: NAME, value: FIRST }),
      ]) {
        const error = await run(operation, service.wrongSettings).catch((thrown) => thrown);
        expect(error).toBeInstanceOf(Misconfigured);
        const secrets = Object.values(service.wrongSettings.credentials).filter((value) => value.length >= 6);
        for (const secret of secrets) expect(error.message).not.toContain(secret);
      }
      await expectUntouched();
    });

    test("two values stand together with the user's, and each is removed by value", async () => {
      await add(NAME, FIRST);
      await add(NAME, SECOND);
      expect(await values(NAME)).toEqual([FIRST, SECOND, "another-client"]);
      await remove(NAME, FIRST);
      expect(await values(NAME)).toEqual([SECOND, "another-client"]);
      await remove(NAME, SECOND);
      await expectUntouched();
    });

    test.each([`_acme-challenge.a.b.${ZONE}`, ZONE])("adding and removing at %s can each be repeated", async (name) => {
      const before = await values(name);
      await add(name, FIRST);
      await add(name, FIRST);
      expect(await values(name)).toEqual([FIRST, ...before]);
      await remove(name, FIRST);
      await remove(name, FIRST);
      await expectUntouched();
    });

    test("a zone that the account lacks is named in the error", async () => {
      const record = { zone: "other.test", name: "_acme-challenge.other.test", value: FIRST };
      const error = await run((client) => client.add(record)).catch((thrown) => thrown);
      expect(error).toBeInstanceOf(Misconfigured);
      expect(error.message).toContain("other.test");
      await expectUntouched();
    });

    if (rateLimits) {
      test("a rate limit is reported as one", async () => {
        service.throttle();
        await expect(add(NAME, FIRST)).rejects.toBeInstanceOf(RateLimited);
      });
    }
  });
}
