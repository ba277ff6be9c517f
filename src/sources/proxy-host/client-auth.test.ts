import { expect, test } from "vitest";
import { testAuthority } from "../../../test/harness/pki.ts";
import { putManifest, SETTINGS } from "../../../test/harness/store.ts";
import { secretData } from "../../api/core.ts";
import { explain } from "../../dataplane/explain/explain.ts";
import { Store } from "../../platform/store/store.ts";
import { viewOf } from "../../platform/store/view.ts";

const { ca } = await testAuthority();

function ask(pem, { https = true, force = true } = {}) {
  const store = new Store();
  const spec = { domains: ["a.test"], respond: { status: 204 }, tls: { force, clientAuth: { caSecret: "devices" } } };
  putManifest(store, { kind: "ProxyHost", metadata: { name: "a" }, spec });
  putManifest(store, { kind: "Secret", metadata: { name: "devices" }, data: secretData({ "ca.crt": pem }) });
  const question = { https, domain: "a.test", path: "/", client: { address: "192.0.2.1" } };
  const { steps } = explain(question, { view: viewOf(store, Date.now), settings: SETTINGS, bans: [] });
  return steps.find(({ gate }) => gate === "ClientCertificate");
}

test("a CA that was saved with a byte order mark and CRLF is used", () => {
  expect(ask(`\ufeff${ca.replaceAll("\n", "\r\n")}`).outcome).toBe("Depends");
});

test("plain HTTP is refused unless it is redirected", () => {
  expect(ask(ca, { https: false }).outcome).toBe("Depends");
  expect(ask(ca, { https: false, force: false })).toMatchObject({ outcome: "Refuse", status: 403 });
});

test.each([
  ["no certificate", "hello", "needs PEM certificates"],
  ["too many", `${ca}\n`.repeat(101), "has more than 100"],
])("a Secret with %s closes the host", (_, pem, problem) => {
  const detail = expect.stringContaining(`spec.tls.clientAuth.caSecret: Secret "devices" ${problem}`);
  expect(ask(pem)).toMatchObject({ outcome: "Refuse", status: 503, detail });
});
