import { expect, test } from "vitest";
import { httpChannel, ITEM } from "../../../../test/notifications/channels.ts";
import { TOKEN } from "../../../../test/notifications/services.ts";

const UP = { event: "MonitorUp", severity: "resolved" };
const named = (...names) => names.map((name) => ({ ...ITEM, name }));

function openAlerts(requests) {
  const open = new Set();
  for (const { json } of requests) {
    if (json.event_action === "trigger") open.add(json.dedup_key);
    if (json.event_action === "resolve") open.delete(json.dedup_key);
  }
  return [...open];
}

test("monitors that fall together are resolved one by one", async () => {
  const { send, requests } = await httpChannel("PagerDuty");
  await send({ items: named("wiki", "blog") });
  await send({ ...UP, id: "message-2", items: [{ ...ITEM, id: "alert-2" }] });
  expect(openAlerts(requests)).toEqual(["UptimeMonitor/shop/blog"]);
});

test("the longest names keep keys of their own", async () => {
  const { send, requests } = await httpChannel("PagerDuty");
  const items = named("a".repeat(253), `${"a".repeat(252)}b`);
  await send({ items });
  expect(openAlerts(requests)).toHaveLength(2);
  await send({ ...UP, items });
  expect(openAlerts(requests)).toEqual([]);
});

test.each([TOKEN, `R${TOKEN}`])("a test with the key %s triggers nothing", async (routingKey) => {
  const { send, requests } = await httpChannel("PagerDuty");
  await send({ event: "Test", severity: "info" }, { routingKey });
  expect(requests).toHaveLength(1);
  expect(openAlerts(requests)).toEqual([]);
});
