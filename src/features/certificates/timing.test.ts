import * as fc from "fast-check";
import { expect, test } from "vitest";
import { acmeIssuer, certificateSettings } from "../../api/settings/certificates.ts";
import { DAY, HOUR, isoTime } from "../../api/units.ts";
import { Pacer } from "./pacing.ts";
import { expiringTime, renewalTime } from "./renewal.ts";

const pair = fc.record({
  notBefore: fc.constant(0),
  notAfter: fc.integer({ min: 60_000, max: 400 * DAY }),
  serial: fc.uuid(),
});

test("renewal is never at once and always before Expiring, whatever the lifetime, renewBefore and open window", async () => {
  const property = fc.property(
    pair,
    fc.constantFrom("", "30d", "999d"),
    fc.boolean(),
    (dated, renewBefore, hasWindow) => {
      fc.pre(renewBefore !== "30d" || dated.notAfter < 170 * DAY);
      const window = hasWindow ? { start: isoTime(0), end: isoTime(dated.notAfter) } : undefined;
      const at = renewalTime(dated, renewBefore, window);
      expect(at).toBeGreaterThanOrEqual(dated.notAfter / 4);
      expect(at).toBeLessThan(expiringTime(dated));
    },
  );
  await fc.assert(property, { seed: 1 });
});

test("renewals scatter over the CA's window, also over an early one", () => {
  const dated = (serial) => ({ notBefore: 0, notAfter: 90 * DAY, serial: String(serial) });
  const window = { start: isoTime(59 * DAY), end: isoTime(61 * DAY) };
  const days = Array.from({ length: 50 }, (_, serial) => Math.floor(renewalTime(dated(serial), "", window) / DAY));
  expect(new Set(days)).toEqual(new Set([59, 60]));
  const early = { start: isoTime(0), end: isoTime(4 * HOUR) };
  const hours = Array.from({ length: 50 }, (_, serial) => Math.floor(renewalTime(dated(serial), "", early) / HOUR));
  expect(new Set(hours)).toEqual(new Set([2, 3]));
});

const limits = { orders: { count: 250, per: "3h" }, certificatesPerDomain: { count: 40, per: "7d" } };
const issuer = acmeIssuer(
  certificateSettings.parse({ issuers: { ca: { directory: "https://ca.test", limits } } }),
  "ca",
);

test("500 new hosts stay within a CA's bucket of 300 orders that refills in three hours", () => {
  const pacer = new Pacer();
  const turns = Array.from({ length: 500 }, (_, n) => pacer.reserve(issuer, [`site${n}.com`], true, DAY).at - DAY);
  for (const [before, at] of turns.entries()) expect(before + 1).toBeLessThanOrEqual(300 + (at / (3 * HOUR)) * 300);
  expect(turns[0]).toBe(0);
  expect(turns[249]).toBeLessThan(30_000);
});

test("new names under one registered domain wait for its limit; renewals and other domains do not", () => {
  const pacer = new Pacer();
  const wait = (name, isNew) => pacer.reserve(issuer, [name], isNew, DAY).at - DAY;
  const waits = Array.from({ length: 41 }, (_, n) => wait(`h${n}.example.co.uk`, true));
  expect(waits.filter((ms) => ms > HOUR)).toHaveLength(1);
  expect(Math.max(wait("h0.example.co.uk", false), wait("other.co.uk", true))).toBeLessThan(10_000);
});

test("a turn that led to no certificate goes back to its domain, once, but still counts as an order", () => {
  const pacer = new Pacer();
  const reserve = () => pacer.reserve(issuer, ["a.example.com"], true, DAY);
  const [failed] = Array.from({ length: 40 }, reserve);
  pacer.giveBack(failed);
  pacer.giveBack(failed);
  expect(reserve().limit).toBe("10 orders per 1s");
  expect(reserve().limit).toBe("40 certificates under example.com per 7d");
  for (let n = 0; n < 500; n++) pacer.giveBack(pacer.reserve(issuer, ["other.com"], true, DAY));
  expect(pacer.reserve(issuer, ["other.com"], true, DAY).limit).toBe("250 orders per 3h");
});
