import { expect, test } from "vitest";
import { credentialsFor } from "./credentials.ts";
import { recogniseProvider } from "./recognise.ts";

const zones = [
  { match: "*.example.org", credentialsSecret: "wildcard" },
  { match: "*.lab.example.org", credentialsSecret: "nearer" },
  { match: "WWW.example.org.", credentialsSecret: "exact" },
  { match: "example.net", credentialsSecret: "zone" },
];

test.each([
  ["www.example.org", "example.org", "exact"],
  ["a.lab.example.org", "example.org", "nearer"],
  ["a.b.example.org", "example.org", "wildcard"],
  ["example.org", "example.org", "wildcard"],
  ["www.example.net", "example.net", "zone"],
  ["notexample.org", "notexample.org", "catch-all"],
])("%s in %s uses the %s credentials", (domain, zone, secret) => {
  const provider = { spec: { zones, credentialsSecret: "catch-all" } };
  expect(credentialsFor(provider, { name: `_acme-challenge.${domain}`, zone })).toBe(secret);
});

test.each([
  ["ada.ns.cloudflare.com", "Cloudflare"],
  ["ns-1536.awsdns-00.co.uk", "Route53"],
  ["ns-cloud-a1.googledomains.com", "GoogleCloudDNS"],
  ["hydrogen.ns.hetzner.com", "Hetzner"],
  ["ns.cloudflare.com.example.org", undefined],
])("the name server %s means %s", (server, type) => expect(recogniseProvider([server])).toBe(type));
