import { once } from "node:events";
import { createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { mailChannel } from "../../../../test/notifications/channels.ts";
import { mailSettings } from "../../../platform/net/mail.ts";
import { Misconfigured } from "../../../platform/net/remote.ts";

async function listen(onConnection) {
  const server = createServer(onConnection);
  onTestFinished(() => void server.close());
  await once(server.listen(0, "127.0.0.1"), "listening");
  return String(server.address().port);
}

test.each(["starttls", "implicit"])("%s signs in over TLS, at a name that only the dialer knows", async (tls) => {
  const { send, mails, logins } = await mailChannel({ tls, names: ["mail.test"] });
  await send({}, { host: "mail.test", to: "a@example.com, Bo <b@example.com>" });
  expect(logins).toMatchObject([{ secure: true }]);
  expect(mails).toMatchObject([{ secure: true, recipients: ["a@example.com", "b@example.com"] }]);
});

test.each([
  ["starttls", { trusted: false }],
  ["implicit", { trusted: false }],
  ["starttls", { names: ["other.test"] }],
  ["implicit", { names: ["other.test"] }],
])("%s gives no password to a server with %j", async (tls, options) => {
  const { send, logins } = await mailChannel({ tls, ...options });
  await expect(send()).rejects.toThrow(/certificate/);
  expect(logins).toEqual([]);
});

test("a server without TLS gets the password only if the Secret says so", async () => {
  const { send, logins } = await mailChannel({ tls: "none" });
  await expect(send({}, { tls: "" })).rejects.toThrow(/STARTTLS/);
  expect(logins).toEqual([]);
  await send();
  expect(logins).toMatchObject([{ secure: false }]);
});

test("line breaks add no header and no recipient, and do not end the mail", async () => {
  const { send, mails } = await mailChannel({ password: undefined });
  const text = "wiki\r\nBcc: eve@example.com\r\n.\r\nRCPT TO:<eve@example.com>";
  await send({ title: text, text });
  expect(mails).toMatchObject([{ recipients: ["ops@example.com"] }]);
  expect(mails[0].headers.has("bcc")).toBe(false);
  expect(mails[0].text).toContain("\n.\nRCPT TO");
});

test("a repeat has the same Message-ID, and another message has not", async () => {
  const { send, mails } = await mailChannel();
  for (const id of ["a", "a", "b"]) await send({ id });
  expect(mails.map(({ messageId }) => messageId === mails[0].messageId)).toEqual([true, true, false]);
});

test.each([
  [{ password: "not-the-one" }, Misconfigured, "Wrong password"],
  [{ to: "550@example.com" }, Misconfigured, "550"],
  [{ to: "451@example.com" }, Error, "451"],
  [{ to: "nobody" }, Misconfigured, "No recipients"],
  [{ port: "smtp" }, Misconfigured, "port must be"],
  [{ tls: "true" }, Misconfigured, "tls must be"],
  [{ username: "" }, Misconfigured, "go together"],
])("%j fails as final or passing, with the reason", async (values, kind, reason) => {
  const { send } = await mailChannel({ refuse: (address) => Number.parseInt(address, 10) });
  const failure = await send({}, values).catch((error) => error);
  expect([failure.constructor, failure.message]).toEqual([kind, expect.stringContaining(reason)]);
});

test("another kind of server's greeting is not shown", async () => {
  const { send } = await mailChannel();
  const port = await listen((socket) => socket.on("error", () => {}).end("SSH-2.0-Internal\r\n"));
  await expect(send({}, { port })).rejects.toThrow(/^Email: the server does not speak SMTP$/);
});

test("an abort closes the connection to a silent server", async () => {
  const { send } = await mailChannel();
  const stop = new AbortController();
  const closed = Promise.withResolvers();
  const port = await listen((socket) => {
    socket.once("data", () => stop.abort(new Error("stopped"))).on("close", closed.resolve);
    socket.write("220 ready\r\n");
  });
  await expect(send({}, { port }, stop.signal)).rejects.toThrow("stopped");
  await closed.promise;
});

test.each([
  [{}, { port: 587, tls: "starttls" }],
  [{ port: "465" }, { port: 465, tls: "implicit" }],
  [{ tls: "implicit" }, { port: 465, tls: "implicit" }],
])("%j means %j", (values, settings) => {
  expect(mailSettings({ host: "mail.test", from: "a@example.com", ...values })).toMatchObject(settings);
});
