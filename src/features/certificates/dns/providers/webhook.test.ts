import { expect, onTestFinished, test } from "vitest";
import { dnsContract, operateOn, ZONE } from "../../../../../test/dns/contract.ts";
import { startMock } from "../../../../../test/harness/mock-server.ts";
import { Misconfigured } from "../../../../platform/net/remote.ts";
import { webhook } from "./webhook.ts";

dnsContract(webhook, async (initial) => {
  let records = initial;
  let throttled = false;
  const mock = await startMock(({ headers, json: { action, zone, name, value } }) => {
    if (throttled) return { status: 429 };
    if (headers.authorization !== "Bearer right-token")
      return { status: 401, json: { message: headers.authorization } };
    if (action === "verify") return { status: 204 };
    if (zone !== ZONE) return { status: 404 };
    records = records.filter((record) => record.name !== name || record.value !== value);
    if (action === "add") records.push({ name, type: "TXT", value, ttl: 60 });
    return { text: "done" };
  });
  return {
    settings: { credentials: { token: "right-token" }, options: { url: mock.url } },
    wrongSettings: { credentials: { token: "wrong-token" }, options: { url: mock.url } },
    records: () => records,
    throttle() {
      throttled = true;
    },
    stop: mock.stop,
  };
});

async function addThrough(reply) {
  const { url, requests, stop } = await startMock(() => reply);
  onTestFinished(stop);
  const add = (client) => client.add({ zone: ZONE, name: `a.${ZONE}`, value: "v" });
  const error = await operateOn(webhook, { options: { url: `${url}/dns/?site=1` } }, add).catch((thrown) => thrown);
  return { error, requests };
}

test("the request is the documented one, and has no Authorization without a token", async () => {
  const { error, requests } = await addThrough({ status: 204 });
  expect(error).toBeUndefined();
  const [{ method, path, query, headers, json }] = requests;
  expect([method, path, String(query), headers.authorization]).toEqual(["POST", "/dns/", "site=1", undefined]);
  expect(json).toEqual({ action: "add", zone: ZONE, name: `a.${ZONE}`, value: "v" });
});

test("an outage can be retried, and only the message of its body is shown", async () => {
  const { error } = await addThrough({ status: 503, json: { message: "back soon", internal: "private" } });
  expect(error).not.toBeInstanceOf(Misconfigured);
  expect(error.message).toContain("back soon");
  expect(error.message).not.toContain("private");
  expect((await addThrough({ status: 500, text: "private" })).error.message).not.toContain("private");
});

test("a redirect is a failure, and is not followed", async () => {
  const { error, requests } = await addThrough({ status: 307, headers: { location: "/elsewhere" } });
  expect(error.message).toContain("307");
  expect(requests).toHaveLength(1);
});

test("a url that is not HTTP is refused", async () => {
  const verifying = operateOn(webhook, { options: { url: "ftp://127.0.0.1" } }, (client) => client.verify());
  await expect(verifying).rejects.toThrow("spec.options.url");
});
