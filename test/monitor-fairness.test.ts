import { expect, test } from "vitest";
import { useCharon } from "./harness/charon.ts";
import { switchableApp, watch } from "./harness/monitors.ts";

const charon = useCharon();
/** Half of the operator's slots for checks. */
const SHARE = 1_024;

test("a namespace whose checks hang holds only its share of the slots, and another's checks go on", async () => {
  const [busy, t] = [await charon.tenant(), await charon.tenant()];
  const app = await switchableApp(t);
  const held = [];
  const silent = await busy.upstream("app", { handler: (_, response) => held.push(response) });
  const hanging = { url: silent.url, interval: "5m", timeout: "5m" };
  const names = Array.from({ length: SHARE + 50 }, (_, n) => `m${n}`).values();
  await Promise.all(
    Array.from({ length: 8 }, async () => {
      for (const name of names) await watch(busy, name, hanging);
    }),
  );
  await expect.poll(() => held.length, { timeout: 60_000 }).toBeGreaterThanOrEqual(SHARE);

  await watch(t, "app", { url: app.url });
  await expect.poll(() => app.hits).toBeGreaterThanOrEqual(3);
  expect(held).toHaveLength(SHARE);

  for (const response of held) response.end();
  await expect.poll(() => held.length).toBeGreaterThanOrEqual(SHARE + 50);
}, 240_000);
