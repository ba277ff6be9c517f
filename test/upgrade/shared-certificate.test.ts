import { join } from "node:path";
import { expect, test } from "vitest";
import { CERTIFICATES } from "../../src/api/certificate.ts";
import { SECRETS } from "../../src/api/core.ts";
import { useCharon } from "../harness/charon.ts";
import { serve } from "../harness/hosts.ts";
import { testAuthority } from "../harness/pki.ts";
import { steadyLeader } from "../harness/pods.ts";
import { startTraffic } from "../harness/traffic.ts";
import { releaseCheckout } from "./release.ts";

const checkout = await releaseCheckout();
const charon = useCharon({ podNetwork: true, install: false, checkouts: { released: checkout } });

test("an ordinary namespace's shared certificates stay in service, and go on renewing", async () => {
  const { cluster } = charon;
  await cluster.upgrade({ image: { tag: "released" } }, { chart: join(checkout, "charts", "charon") });
  charon.ca = await cluster.ca();
  const [platform, a, b] = [await charon.tenant(), await charon.tenant(), await charon.tenant()];
  const outside = await testAuthority();
  await platform.secret("bought", await outside.issue([a.domain("*")]));
  const sharedWith = ["*"];
  await platform.add(CERTIFICATES, "custom", {
    domains: [a.domain("*")],
    customSecret: "bought",
    issuer: "none",
    sharedWith,
  });
  const { status } = await platform.add(CERTIFICATES, "issued", { domains: [b.domain("*")], sharedWith });
  await Promise.all([a.upstream(), b.upstream()]);
  const [urlA, urlB] = [await serve(a, { tls: { enabled: true } }), await serve(b, { tls: { enabled: true } })];

  const streams = [startTraffic(charon, urlA, { ca: outside.ca }), startTraffic(charon, urlB)];
  await cluster.upgrade();
  await steadyLeader(charon);
  for (const name of ["custom", "issued"]) await platform.until(CERTIFICATES, name, "Shared", { status: "True" });
  for (const { failures, serials } of await Promise.all(streams.map((stream) => stream.stop()))) {
    expect([failures, serials.size]).toEqual([[], 1]);
  }

  await platform.delete(SECRETS, "issued-tls");
  const renewed = async () => (await platform.status(CERTIFICATES, "issued")).serial ?? status.serial;
  await expect.poll(renewed).not.toBe(status.serial);
  const served = () => charon.fetch(urlB).then(({ certificate }) => certificate.serialNumber, String);
  await expect.poll(served).toBe(await renewed());
  expect(await a.get(CERTIFICATES, "app-auto")).toBeUndefined();
  expect(await charon.code(urlA, { ca: outside.ca })).toBe(200);
}, 400_000);
