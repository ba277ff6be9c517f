import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { UPTIME_MONITORS } from "../src/api/uptime-monitor.ts";
import { charonCommand } from "../src/cli/program.ts";
import { projectPath } from "../src/local/project.ts";
import { succeeded } from "../src/local/run.ts";
import { commandFaults, commandsOf } from "./docs/commands.ts";
import { declaredMetrics, metricFaults } from "./docs/metrics.ts";
import { linkFaults, linksOf, PAGES, pageOf, pathFaults } from "./docs/pages.ts";
import { setFaults, tabledValues, tableFaults, VALUES } from "./docs/values.ts";
import { yamlFaults, yamlOf } from "./docs/yaml-blocks.ts";
import { Tenant, useCharon } from "./harness/charon.ts";

// CrowdSec's metrics exist only once it is configured; without its Secret it is never called.
const crowdsec = { url: "http://crowdsec.test", keySecret: "none" };
const charon = useCharon({ values: { operator: { replicas: 1 }, proxy: { replicas: 1 }, crowdsec } });
const readme = pageOf("README.md");
const kubectl = async (args, input) => succeeded("kubectl", await charon.cluster.kubectl(args, input));

let scraped;
beforeAll(async () => {
  await kubectl(["create", "namespace", "demo"]);
  const demo = new Tenant(charon, "demo");
  await demo.upstream("hello");
  await kubectl(["apply", "--filename=-"], yamlOf(readme)[0]);
  await demo.ready(PROXY_HOSTS, "hello");
  await demo.until(UPTIME_MONITORS, "hello-auto", "Up", { status: "True" });
  const pods = [await charon.leader(), ...charon.cluster.pods("proxy")];
  scraped = (await Promise.all(pods.map((pod) => charon.metrics(pod)))).join("\n");
});

async function faultsOf(page) {
  const asked = await Promise.all([yamlFaults(charon.cluster, page), setFaults(page)]);
  const read = [linkFaults, pathFaults, commandFaults, tableFaults].flatMap((check) => check(page));
  return [...asked.flat(), ...read, ...metricFaults(scraped, page)];
}

test("the README's host is that of examples/, and kubectl prints it as the README shows", async () => {
  expect(readFileSync(projectPath("examples", "hello.yaml"), "utf8")).toContain(yamlOf(readme)[0]);
  const [command, ...shown] = readme.blocks.find(({ language }) => language === "console").body.split("\n");
  const printed = await kubectl(command.replace("$ kubectl ", "").split(" "));
  const ageless = (table) => table.replace(/ \w+s$/gm, "");
  expect(ageless(printed)).toBe(ageless(shown.join("\n")));
});

test.concurrent.for(PAGES.map((page) => [page.path, page]))(
  "%s is true of the product",
  async ([, page], { expect }) => {
    expect(await faultsOf(page)).toEqual([]);
  },
);

describe("the docs leave out", () => {
  test("no page from the README", () => {
    const linked = ["README.md", ...linksOf(readme).map(({ file }) => file)];
    expect(PAGES.map(({ path }) => path).filter((path) => !linked.includes(path))).toEqual([]);
  });

  test("no chart value", () => {
    const tabled = PAGES.flatMap(tabledValues);
    const isCovered = (value) =>
      tabled.some((name) => `${name}.`.startsWith(`${value}.`) || value.startsWith(`${name}.`));
    expect(VALUES.filter((value) => !isCovered(value))).toEqual([]);
  });

  test("no command", () => {
    const named = commandsOf(pageOf("docs/cli.md")).map(({ words }) => words[0]);
    const commands = charonCommand().commands.map((command) => command.name());
    expect(commands.filter((name) => !named.includes(name))).toEqual([]);
  });

  test("no metric", () => {
    const isNamed = (name) => PAGES.some(({ text }) => new RegExp(`\\b${name}\\b`).test(text));
    expect(declaredMetrics(scraped).filter((name) => !isNamed(name))).toEqual([]);
  });
});

const fenced = (language, body) => `\`\`\`${language}\n${body}\n\`\`\`\n`;
const host = (spec) => `apiVersion: charon.dev/v1alpha1\nkind: ProxyHost\nmetadata: {name: a}\nspec: ${spec}`;
const GOOD_HOST = fenced("yaml", host("{domains: [a.test], upstream: {service: a}}"));

test.concurrent.for([
  ["an unknown field", GOOD_HOST.replace("service", "servise"), "upstream.servise"],
  ["a broken rule", fenced("", host("{domains: [a.test]}")), "upstream"],
  ["a bad here-document", fenced("sh", `kubectl apply -f - <<EOF\n${host("{colour: red}")}\nEOF`), "colour"],
  ["a bad part of a spec", GOOD_HOST + fenced("yaml", "tls: {forced: true}"), "tls.forced"],
  ["bad chart values", fenced("yaml", "acme: {mail: a@a.test}"), "mail"],
  ["a bad kustomization", fenced("yaml", "resources: [../nowhere]"), "nowhere"],
  ["YAML of no known sort", fenced("yaml", "colour: red"), "this is no manifest"],
  ["malformed YAML", fenced("yaml", "acme: {"), "Flow map"],
  ["an unknown command", "Run `charon user add`.", "unknown command"],
  ["an unknown flag", fenced("sh", "key=$(charon status \\\n  --every)"), "unknown option"],
  ["a missing flag", fenced("console", "$ charon explain a.test"), "required option"],
  ["an unknown flag of npm start", "`npm start -- --background`", "unknown option"],
  ["an unknown script", "`npm run nothing`", "no such script"],
  ["an unknown --set", fenced("sh", "helm upgrade a b --set proxy.copies=3"), "copies"],
  ["an unknown value", "| value | default |\n|---|---|\n| `image.tag`, `.label` | none |\n", "image.label"],
  ["an unknown metric", "`charon_visitors_total`", "no metric"],
  ["an unknown label", "`charon_monitor_up{namespace,host}`", "no label host"],
  ["a dead link", "[a](nowhere.md)", "no file docs/nowhere.md"],
  ["a dead anchor", "[a](cli.md#nowhere)", "no heading"],
  ["a dead path", "`src/nowhere.ts`", "no file src/nowhere.ts"],
])("a page with %s fails", async ([, text, fault], { expect }) => {
  expect(await faultsOf(pageOf("docs/proxy-host.md", text))).toEqual([expect.stringContaining(fault)]);
});
