import * as fc from "fast-check";
import { expect } from "vitest";
import { completeOrder } from "../../src/features/certificates/acme/order.ts";
import { problemDocument, problemsIn } from "../../src/features/certificates/acme/problem.ts";
import { renewalAdvice } from "../../src/features/certificates/acme/renewal-info.ts";
import { elementsAt, escapeXml, textAt, xmlOf } from "../../src/features/certificates/dns/providers/xml.ts";
import { checkSignature, sign } from "../../src/features/certificates/dns/tsig.ts";
import { CLASS, TYPE, wireRecord, wireString, wireUpdate } from "../../src/features/certificates/dns/wire.ts";
import { prefixOf, readDecisions } from "../../src/features/security/crowdsec/decisions.ts";
import { retryAfterMs } from "../../src/platform/net/http.ts";
import { NameResolver } from "../../src/platform/net/resolver.ts";
import { testAuthority } from "../harness/pki.ts";
import { fuzzConversation } from "./conversation.ts";
import { fuzz } from "./fuzz.ts";
import { bytesLike, jsonLike, pumped, textLike } from "./inputs.ts";

const key = { name: "key.test", algorithm: "hmac-sha256", secret: Buffer.from("secret") };
const { request, mac } = sign(
  wireUpdate("a.test", wireRecord("b.a.test", TYPE.TXT, CLASS.IN, 60, wireString("c"))),
  key,
  0,
);

// A request has the form of an answer, but its signature does not cover the request's.
fuzz(
  "a DNS answer without the right signature never counts as signed",
  bytesLike(request),
  (bytes) => expect(checkSignature(bytes, mac, key, 0)).toBe(false),
  {
    refusal: /^the (answer|server|clocks)/,
    pinned: [request.subarray(0, 5)],
  },
);

fuzz(
  "a DNS provider's XML",
  textLike('<?xml version="1.0"?><Answer><Hosts><host Name="@">a &amp; b</host><![CDATA[c]]></Hosts></Answer>'),
  (text) => {
    const root = xmlOf({ status: 200, text });
    elementsAt(root, "hosts", "host");
    textAt(root, "hosts");
  },
  { refusal: /is not well-formed XML$/ },
);

fuzz("text reads back from XML", fc.string({ unit: "grapheme" }), (text) => {
  expect(xmlOf({ text: `<a>${escapeXml(text)}</a>` }).text).toBe(text);
});

const problem = { type: "urn:ietf:params:acme:error:caa", detail: "no", identifier: { value: "a.test" } };

fuzz(
  "an ACME problem is refused, or has a complaint",
  jsonLike(problem, { ...problem, subproblems: [problem] }),
  (json) => {
    const { data } = problemDocument.safeParse(JSON.parse(json));
    if (data) expect(problemsIn(data)[0].detail).not.toBe("");
  },
  { pinned: ["{}"] },
);

const { "tls.crt": chain } = await (await testAuthority()).issue(["a.test"]);

const order = { authorizations: ["/authorization"], finalize: "/finalize", certificate: "/chain", error: problem };
const challenge = { type: "http-01", url: "/challenge", status: "pending", token: "token", error: problem };
const authorization = { identifier: { value: "a.test" }, wildcard: false, challenges: [challenge] };

await fuzzConversation(
  "an ACME order completes, or fails in our words",
  [
    ["/order", { ...order, status: "pending" }],
    ["/authorization", { ...authorization, status: "pending" }],
    ["/challenge", challenge],
    ["/authorization", { ...authorization, status: "valid" }],
    ["/order", { ...order, status: "ready" }],
    ["/finalize", { ...order, status: "processing" }],
    ["/order", { ...order, status: "valid" }],
    ["/chain", chain],
  ].map(([url, body]) => ({
    key: `GET ${url}`,
    response: { status: 200, headers: {}, text: body === chain ? chain : JSON.stringify(body) },
  })),
  (http) => {
    const client = { post: (url) => http({ url }), keyAuthorization: (token) => token };
    const solver = { type: "http-01", whileAnswering: (_, validate) => validate() };
    return completeOrder({ client, signal: AbortSignal.abort(new Error("it would wait")) }, "/order", solver, "csr");
  },
);

fuzz(
  "ACME renewal advice has no window, or one in order",
  jsonLike({ suggestedWindow: { start: "2030-01-01T00:00:00Z", end: "2030-01-02T00:00:00Z" } }),
  async (text) => {
    const client = { directory: () => ({ renewalInfo: "https://ca.test/" }), get: () => ({ headers: {}, text }) };
    const { window } = await renewalAdvice({ client }, chain);
    if (window) expect(window.end).toBeGreaterThan(window.start);
  },
  { cost: 4 },
);

fuzz(
  "Retry-After is no wait, or one that ends on a date",
  textLike("120", "1.5", "Wed, 21 Oct 2030 07:28:00 GMT"),
  (value) => {
    const now = Date.UTC(2030, 0);
    new Date(now + (retryAfterMs({ headers: { "retry-after": value } }, now) ?? 0)).toISOString();
  },
  { pinned: ["9".repeat(400)] },
);

const decision = { type: "ban", scope: "Range", value: "192.0.2.0/24", duration: "3h59m58.5s" };

fuzz(
  "CrowdSec's bans each have a CIDR and an end",
  jsonLike({ new: [decision], deleted: [decision] }),
  (json) => {
    for (const [value, ms] of readDecisions(JSON.parse(json)).banned)
      expect([prefixOf(value), Number.isSafeInteger(ms)]).toEqual([expect.any(String), true]);
  },
  { refusal: /no decision stream$/ },
);

fuzz(
  "hosts and resolv.conf",
  fc.tuple(
    textLike("127.0.0.1 localhost a.test # own\n::1 localhost\n"),
    textLike("search a.test b.test\noptions ndots:5\n"),
  ),
  ([hosts, resolvConf]) => new NameResolver({ servers: ["127.0.0.1:9"], hosts, resolvConf }),
  { pinned: [[`127.0.0.1 ${pumped("a ")}`, ""]] },
);
