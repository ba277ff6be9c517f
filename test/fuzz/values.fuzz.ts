import * as fc from "fast-check";
import { expect } from "vitest";
import { deniedBy, parsePrefix } from "../../src/api/address.ts";
import { decodeText } from "../../src/api/core.ts";
import { country, expandCountries } from "../../src/api/country.ts";
import { ALLOWED_DOMAINS, canonicalDomain, namespaceAllows } from "../../src/api/domain.ts";
import { domain, duration } from "../../src/api/fields.ts";
import { PROXY_HOSTS } from "../../src/api/proxy-host.ts";
import { isFault } from "../../src/api/status.ts";
import { durationMs, goDurationMs, quantityBytes } from "../../src/api/units.ts";
import { UPTIME_MONITORS } from "../../src/api/uptime-monitor.ts";
import { durationText } from "../../src/cli/importers/uptime/monitor.ts";
import { questionOf } from "../../src/dataplane/explain/question.ts";
import { compose } from "../../src/features/notifications/message.ts";
import { templateProblem } from "../../src/features/notifications/template.ts";
import { expectBody, expectStatus } from "../../src/features/uptime/checks/expectations.ts";
import { checkedUrl, compiled } from "../../src/features/uptime/monitor-target.ts";
import { occurrencesOf } from "../../src/features/uptime/occurrences.ts";
import { decodePath } from "../../src/model/match.ts";
import { normalPath, ruleAt } from "../../src/model/request-path.ts";
import { fuzz } from "./fuzz.ts";
import { bytesLike, jsonLike, textLike } from "./inputs.ts";

const monitor = (fields) => UPTIME_MONITORS.spec.safeParse({ url: "https://a.test/", ...fields }).data;

fuzz("a duration is refused, or a positive whole number", textLike("30s", "1h30m", "500ms", "999999d"), (text) => {
  if (duration.safeParse(text).success) expect(durationMs(text)).toSatisfy((ms) => Number.isSafeInteger(ms) && ms > 0);
});

fuzz("a duration that an importer writes reads back", fc.integer({ min: 1, max: 2 ** 40 }), (ms) => {
  expect(durationMs(durationText(ms))).toBe(ms);
});

fuzz(
  "a Go duration is refused, or finite",
  textLike("3h59m58.5s", "-12ms", "0", "1.5µs"),
  (text) => {
    expect(goDurationMs(text) ?? 0).toSatisfy(Number.isFinite);
  },
  { pinned: [`${"9".repeat(400)}h`] },
);

fuzz("a size is refused, or a whole number of bytes", textLike("100Mi", "1.5G", "512k", "1024"), (maxBodySize) => {
  const { data } = PROXY_HOSTS.spec.safeParse({ domains: ["a.test"], upstream: { service: "a" }, maxBodySize });
  if (data) expect(quantityBytes(data.maxBodySize)).toSatisfy(Number.isSafeInteger);
});

fuzz("a domain has one spelling", textLike("App.Example.com.", "*.bücher.example", "xn--bcher-kva.test"), (text) => {
  domain.safeParse(text);
  const name = canonicalDomain(text);
  if (name) expect(canonicalDomain(name)).toBe(name);
});

fuzz("a namespace grants no domain that it does not name", textLike("a.test, *.b.test\nc.test"), (allowed) => {
  expect(namespaceAllows({ metadata: { annotations: { [ALLOWED_DOMAINS]: allowed } } }, "x.other.example")).toBe(false);
});

fuzz(
  "a CIDR holds its own address",
  textLike("10.0.0.0/8", "192.0.2.1", "2001:DB8::/32", "::1.2.3.4", "::ffff:1.2.3.4"),
  (text) => {
    const prefix = parsePrefix(text);
    if (!prefix) return;
    expect(parsePrefix(prefix)).toBe(prefix);
    deniedBy([prefix], "192.0.2.1");
    expect(deniedBy([prefix], prefix.split("/")[0])).toBe(prefix);
  },
  { pinned: ["::1.2.3.4"] },
);

fuzz("a country is refused, or two capitals", textLike("de", "EU"), (text) => {
  if (country.safeParse(text).success) expect(expandCountries([text]).join("")).toMatch(/^([A-Z]{2})+$/);
});

fuzz("any bytes decode", bytesLike(Buffer.from("\ufeffa: é"), Buffer.from("\ufeffa: é", "utf16le")), decodeText);

fuzz("text reads back from UTF-8 and both UTF-16s", fc.string({ unit: "grapheme" }), (rest) => {
  const text = `ab${rest}`;
  const little = Buffer.from(`\ufeff${text}`, "utf16le");
  const forms = [
    Buffer.from(text),
    Buffer.from(`\ufeff${text}`),
    little,
    Buffer.from(little).swap16(),
    little.subarray(2),
  ];
  for (const bytes of forms) expect(decodeText(bytes)).toBe(text);
});

fuzz(
  "a request's path is refused, or has a normal form",
  textLike("/a/./b/../Admin;x=1/%2e%2E/c", "/admin%2Fé/"),
  (path) => {
    decodePath(path);
    ruleAt(
      ["Exact", "Regex", "StartsWith", "Prefix"].map((type) => ({ match: { path: { type, value: "/admin/é" } } })),
      path,
    );
    const normal = normalPath(path);
    if (normal) expect(normalPath(normal)).toBe(normal);
  },
);

fuzz(
  "the URL and address to explain",
  fc.tuple(textLike("https://a.test:8443/x?y#z"), textLike("203.0.113.7", "::ffff:1.2.3.4", "fe80::1%eth0")),
  ([url, from]) => {
    questionOf("a.test", from, () => undefined);
    questionOf(url, "192.0.2.1", () => undefined);
  },
  { refusal: /is not (a URL|one IP address)/ },
);

fuzz(
  "a monitor's URL",
  textLike("https://a.test:8443/x", "dns://a.test?type=MX&server=[::1]:53", "tcp://a:1"),
  (url) => {
    // The DNS check reads its server like this.
    const server =
      monitor({ url }) &&
      !isFault(checkedUrl(url)) &&
      url.startsWith("dns:") &&
      new URL(url).searchParams.get("server");
    if (server) new URL(`dns://${server}`);
  },
);

fuzz("a body's pattern", textLike("(?i)^ok\\b[a-z]{2,3}$"), (bodyMatches) => {
  if (monitor({ expect: { bodyMatches } })) compiled(bodyMatches);
});

fuzz("a range of status codes admits its ends", textLike("200", "200-299"), (range) => {
  const spec = monitor({ expect: { status: [range] } });
  for (const end of spec ? range.split("-") : []) expectStatus({ spec }, Number(end));
});

fuzz(
  "a JSON path in a body",
  fc.tuple(
    textLike("$.a[0].b", "a[-1]['b']", '$["a"]'),
    jsonLike({ a: [{ b: 1 }] }),
    fc.constantFrom(1, { b: 1 }, undefined),
  ),
  ([path, body, equals]) => {
    const spec = monitor({ expect: { json: [{ path, equals }] } });
    if (spec) expectBody({ spec }, body);
  },
  { refusal: /^The body (is not JSON|has no)| is not (1|\{"b":1\})$/ },
);

fuzz(
  "a maintenance window is a fault, or has a start and an end",
  jsonLike(
    { cron: "0 3 * * SUN", duration: "1h", timeZone: "Europe/Berlin" },
    { cron: "*/5 1-3 L 2 *", duration: "1d" },
    { from: "2030-01-01T00:00:00Z", until: "2030-01-02T00:00:00+01:00" },
  ),
  (json) => {
    const [found] = occurrencesOf(monitor({ maintenance: [JSON.parse(json)] })?.maintenance ?? [], Date.UTC(2030, 0));
    if (found && !isFault(found)) expect(found).toSatisfy((ends) => ends.every(Number.isFinite));
  },
);

fuzz(
  "a template is refused, or gives only its values",
  textLike("{{namespace}}/{{ name }}: {{message}}"),
  (template) => {
    const item = {
      id: "1",
      kind: "UptimeMonitor",
      namespace: "a",
      name: "b",
      at: "",
      reason: "Down",
      message: "{{at}}",
    };
    if (!templateProblem(template))
      expect(compose("MonitorDown", "", [item], template).text).not.toMatch(/native code|\[object/);
  },
);
