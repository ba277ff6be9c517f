import { randomUUID } from "node:crypto";
import { expect, test } from "vitest";
import { testAuthority } from "../../../test/harness/pki.ts";
import { putManifest, SETTINGS } from "../../../test/harness/store.ts";
import { secretData } from "../../api/core.ts";
import { MANAGED } from "../../api/kind.ts";
import { nameOf } from "../../api/object.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import { Plan } from "../../dataplane/plan/plan.ts";
import { RECEIPT, Receipts } from "../../platform/pki/receipt.ts";
import { Store } from "../../platform/store/store.ts";

const authority = await testAuthority();
const data = secretData(await authority.issue(["app.a.test", "*.a.test"]));
const caData = secretData({ "ca.key": "the key of the internal CA" });
const FIRST_RELEASE = { conditions: [{ type: "Ready", status: "True", reason: "Serving", message: "" }] };

/** A store with the host a/app, and what the proxies would hold. */
function cluster(domain = "app.a.test") {
  const store = new Store();
  const plan = new Plan({ store, settings: SETTINGS });
  const rows = new Map();
  let created = 0;
  function put(kind, key, { metadata, ...rest }) {
    const creationTimestamp = new Date(++created * 1_000).toISOString();
    putManifest(store, {
      kind,
      metadata: { ...nameOf(key), uid: randomUUID(), creationTimestamp, ...metadata },
      ...rest,
    });
  }
  function refresh() {
    const { put, removed, recomputed } = plan.refresh();
    for (const id of removed) rows.delete(id);
    for (const { table, key, value } of put) rows.set(`${table}:${key}`, value);
    return recomputed;
  }
  put("Secret", SETTINGS.certificates.caSecret, { data: caData });
  put("ProxyHost", "a/app", { spec: { domains: [domain], redirect: { to: "https://b.test" } } });
  return {
    put,
    refresh,
    share(key, name, more = {}) {
      put("Secret", `${nameOf(key).namespace}/own`, { data });
      put("Certificate", key, { spec: { domains: [name], customSecret: "own", sharedWith: ["*"] }, ...more });
    },
    issueAutomatic() {
      put("Secret", "a/app-auto-tls", { metadata: { labels: MANAGED }, data });
      put("Certificate", "a/app-auto", { metadata: { labels: MANAGED }, spec: { domains: [domain] } });
    },
    served: (name = domain) => refresh() && rows.get(`certificates:${name}`)?.keyPairs,
    coverage: () => refresh() && plan.hosts.get("a/app").resolution.coverage,
  };
}

test("an ordinary namespace's certificate is served only until the host has its own", () => {
  const { share, issueAutomatic, served, coverage } = cluster();
  share("b/first", "app.a.test");
  expect(served()).toEqual(["b/secret:own"]);
  expect(coverage()).toMatchObject({ automatic: ["app.a.test"], faults: [{ reason: "CertificatePending" }] });
  issueAutomatic();
  expect(served()).toEqual(["a/app-auto/issued"]);
});

test("a share from the first release stays in service, and a newer one does not replace it", () => {
  const { put, share, served, coverage } = cluster();
  share("shared/wildcard", "*.a.test", { status: FIRST_RELEASE });
  share("b/exact", "app.a.test");
  expect(coverage()).toMatchObject({ automatic: [], faults: [] });
  expect(served()).toEqual(["shared/secret:own"]);

  const shares = "a *.a.test shared/wildcard\n";
  put("Secret", SETTINGS.certificates.inheritedSharesSecret, { data: secretData({ shares }) });
  share("shared/wildcard", "*.a.test");
  expect(coverage()).toMatchObject({ automatic: [], faults: [] });
  expect(served()).toEqual(["shared/secret:own"]);
});

test.for([
  ["the operator's receipt", {}, ["b/dns/issued"]],
  ["a receipt of HTTP-01", { dns01: false }],
  ["a receipt signed with another key", { key: "guessed" }],
  ["another namespace's receipt", { signedFor: { metadata: { namespace: "c", name: "dns-tls" } } }],
  ["another certificate's receipt", { signedFor: { data: { "tls.crt": "b3RoZXI=" } } }],
])("with %s, DNS-01 counts only if it was recorded for that Secret", ([, change, expected = ["a/app-auto/issued"]]) => {
  const { put, share, issueAutomatic, served } = cluster();
  const { dns01 = true, key = caData["ca.key"], signedFor } = change;
  issueAutomatic();
  share("b/dns", "*.a.test");
  const secret = { metadata: { namespace: "b", name: "dns-tls" }, data, ...signedFor };
  const receipt = new Receipts(key).sign(secret, { certificate: "dns", issuer: "ca", names: ["*.a.test"], dns01 });
  put("Secret", "b/dns-tls", { metadata: { labels: MANAGED, annotations: { [RECEIPT]: receipt } }, data });
  expect(served()).toEqual(expected);
});

test("under a wildcard host, only a Certificate that the host accepts answers for an exact name", () => {
  const { share, served } = cluster("*.a.test");
  share("b/exact", "app.a.test");
  expect(served("app.a.test")).toBeUndefined();
  share("a/exact", "app.a.test");
  expect(served("app.a.test")).toEqual(["a/secret:own"]);
});

test.for(["app.a.test", "*.a.test"])("one more of 2,000 Certificates for %s wakes no host and few others", (name) => {
  const { put, issueAutomatic, share, refresh, served } = cluster();
  const spec = { domains: [name], customSecret: "own", sharedWith: ["*"] };
  issueAutomatic();
  share("c/oldest", name);
  for (let n = 0; n < 2_000; n++) put("Certificate", `b/c${n}`, { spec });
  refresh();
  put("Certificate", "b/newest", { spec });
  const woken = refresh();
  expect(woken.filter(({ collection }) => collection === PROXY_HOSTS)).toEqual([]);
  expect(woken.length).toBeLessThan(100);
  expect(served()).toEqual(["a/app-auto/issued"]);
  expect(served("*.a.test")).toEqual(name === "*.a.test" ? ["c/secret:own"] : undefined);
});
