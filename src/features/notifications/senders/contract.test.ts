import { describe, expect, test } from "vitest";
import { httpChannel, ITEM, mailChannel } from "../../../../test/notifications/channels.ts";
import { SERVICES, TOKEN } from "../../../../test/notifications/services.ts";
import { Misconfigured, RateLimited } from "../../../platform/net/remote.ts";
import { SENDERS } from "../registry.ts";

const TYPES = Object.keys(SENDERS);
const saying = (text) => ({ title: text, text, items: [{ ...ITEM, message: text }] });
const failureOf = async (type, answer) => (await httpChannel(type, () => answer)).send().catch((error) => error);

describe.each(TYPES)("%s", (type) => {
  async function shown(message) {
    const channel = await (type === "Email" ? mailChannel() : httpChannel(type));
    await channel.send(message);
    expect(channel.seen()).toHaveLength(1);
    return channel.seen()[0];
  }

  test("says what happened to which object", async () => {
    expect(await shown({})).toContain("shop/wiki: answered 502");
  });

  test("sends a test, which has no items", async () => {
    expect(await shown({ event: "Test", severity: "info", title: "A test", items: [] })).toContain("A test");
  });

  test("sends a message whose template gave no text", async () => {
    expect(await shown({ text: " \n" })).toContain("shop/wiki");
  });

  test("shows mentions and markup as they were written", async () => {
    const text = "@everyone <!channel> <@U1> <at>Ada</at> ``` [a](https://a.test) {{DATE(x)}} &lt; *é* \\";
    expect(await shown(saying(text))).toContain(text);
  });

  test.each(["a", "語", "👩‍👩‍👧", "<&`", '"\\', "a\n"])(
    "keeps endless %j within the limits, in whole characters",
    async (unit) => {
      const text = await shown(saying(unit.repeat(110_000)));
      expect(text.includes("…")).toBe(type !== "Webhook");
      expect(text.replaceAll("👩‍👩‍👧", "")).not.toMatch(/[👩👧\ufffd]/u);
    },
  );
});

describe.each(TYPES.filter((type) => type !== "Email"))("%s over HTTP", (type) => {
  const { error } = SERVICES[type];

  test.each([400, 401, 403, 404, 410])("takes %i as a refusal, in the service's words", async (status) => {
    const failure = await failureOf(type, { status, ...error("no_such_thing") });
    expect(failure).toBeInstanceOf(Misconfigured);
    expect(failure.message).toBe(`${type}: answered ${status}: no_such_thing`);
  });

  test.each([408, 500, 503])("takes %i as passing, and shows nothing of a foreign body", async (status) => {
    const failure = await failureOf(type, { status, text: "<h1>An internal page</h1>" });
    expect([failure.constructor, failure.message]).toEqual([Error, `${type}: answered ${status}`]);
  });

  test.each([429, 503])("passes on the Retry-After of a %i", async (status) => {
    const failure = await failureOf(type, { status, headers: { "retry-after": "17" } });
    expect([failure.constructor, failure.retryAfterMs]).toEqual([RateLimited, 17_000]);
  });

  test("follows no redirect", async () => {
    const channel = await httpChannel(type, () => ({ status: 307, headers: { location: "/elsewhere" } }));
    await expect(channel.send()).rejects.toThrow("redirects are not followed");
    expect(channel.requests).toHaveLength(1);
  });

  test("keeps the credential out of an error that repeats the request", async () => {
    const channel = await httpChannel(type, ({ path, query, headers, json }) => {
      const parts = [
        path,
        query.get("sig"),
        headers.authorization,
        headers["x-gotify-key"],
        json?.token,
        json?.routing_key,
      ];
      return { status: 401, ...error(parts.join(" ")) };
    });
    const failure = await channel.send().catch((thrown) => thrown);
    expect(failure.message).not.toContain(TOKEN);
  });
});

test.each([
  ["Discord", { message: "You are being rate limited.", retry_after: 1.25, global: false }, 1_250],
  ["Telegram", { ok: false, description: "Too Many Requests", parameters: { retry_after: 51 } }, 51_000],
  ["Pushover", { status: 0, errors: ["over quota"] }, undefined],
])("%s's wait is what the body of a 429 says", async (type, json, wait) => {
  const failure = await failureOf(type, { status: 429, json });
  expect([failure.constructor, failure.retryAfterMs]).toEqual([RateLimited, wait]);
});
