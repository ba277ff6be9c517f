import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { check } from "../../manifests/check.ts";
import { load } from "../../manifests/load.ts";
import { Conversion } from "../conversion.ts";
import { manifestText } from "../output.ts";
import { importIngress } from "./importer.ts";

const SAMPLE = readFileSync("test/samples/import/ingress.yaml", "utf8");

function imported(text, encoding?) {
  const conversion = new Conversion();
  importIngress({ path: "in.yaml", bytes: Buffer.from(text, encoding) }, conversion);
  return conversion;
}

test("the sample passes validation, with the host behind auth-url disabled and reported once", () => {
  const { objects, report } = imported(SAMPLE);
  const loaded = load([{ file: "out.yaml", text: objects.map(manifestText).join("---\n") }], "default");
  expect(loaded.declared).toHaveLength(5);
  expect(check(loaded).problems.filter(({ severity }) => severity === "fault")).toEqual([]);
  const [grafana, list, policy, , shop] = objects.map(({ manifest }) => manifest);
  expect(grafana.spec).toMatchObject({ enabled: false });
  expect(shop.spec).toMatchObject({
    locations: [{ path: "/admin", accessLists: [list.metadata.name], securityPolicy: policy.metadata.name }],
  });
  expect(report.filter((line) => line.includes("auth-url"))).toHaveLength(1);
});

test("a file saved by PowerShell imports like a clean one", () => {
  expect(imported(`\ufeff${SAMPLE.replaceAll("\n", "\r\n")}`, "utf16le").objects).toEqual(imported(SAMPLE).objects);
});

test.each([
  ["a.test { respond ok }", /in.yaml:1: not a Kubernetes manifest/],
  ["kind: Service", /has no Ingress/],
  [SAMPLE.slice(0, -8), /not valid YAML/],
  [SAMPLE.slice(0, SAMPLE.lastIndexOf("backend:")), /not a valid Ingress: .*backend/],
  [SAMPLE.replace("/v1", "/v1beta1"), /only networking.k8s.io\/v1/],
  [`${SAMPLE}---\n${SAMPLE}`, /default\/shop appears twice/],
])("wrong file %# is refused", (text, message) => {
  expect(() => imported(text)).toThrow(message);
});
