import { Webhook } from "standardwebhooks";
import { expect, test } from "vitest";
import { httpChannel, MESSAGE } from "../../../../test/notifications/channels.ts";

const signingSecret = `whsec_${Buffer.alloc(32, 251).toString("base64")}`;

test("the body is the message, unsigned by default", async () => {
  const { send, requests } = await httpChannel("Webhook");
  await send();
  expect(requests[0].json).toEqual(MESSAGE);
  expect(requests[0].headers["webhook-id"]).toBe(MESSAGE.id);
  expect(requests[0].headers).not.toHaveProperty("webhook-signature");
});

test("the Standard Webhooks library accepts the signature", async () => {
  const { send, requests } = await httpChannel("Webhook");
  await send({ text: "größer 👍" }, { signingSecret });
  const [{ text, headers }] = requests;
  expect(new Webhook(signingSecret).verify(text, headers)).toMatchObject({ text: "größer 👍" });
});

test("a malformed signing secret sends nothing", async () => {
  const { send, requests } = await httpChannel("Webhook");
  await expect(send({}, { signingSecret: "hunter2" })).rejects.toThrow("signingSecret must be");
  expect(requests).toEqual([]);
});

test("a user and password in the URL are sent as Basic", async () => {
  const { send, requests, url } = await httpChannel("Webhook", () => ({ status: 204 }));
  await send({}, { url: url.replace("//", "//ada:p%40ss@"), token: "" });
  expect(requests[0].headers.authorization).toBe(`Basic ${btoa("ada:p@ss")}`);
});
