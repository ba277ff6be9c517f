import { z } from "zod";
import { testAddress } from "../model/address-test.ts";
import { CERTIFICATE_LISTING, type CertificateRow, certificatesFor } from "../model/certificates.ts";
import { HOST_LISTING, type HostRow, hostFor, hostsFor } from "../model/hosts.ts";
import { BadQuery, endpoint, listed, listQuery, meta, NO_QUERY } from "./endpoint.ts";
import { optionalText, resource, resourceOf, time } from "./values.ts";

const names = z.array(z.string());

const host = resource.extend({
  url: optionalText,
  domains: names,
  enabled: z.boolean(),
  ready: z.boolean(),
  upstream: optionalText,
  redirect: optionalText,
  protection: z
    .object({ https: z.boolean(), login: z.boolean(), access_lists: names, policies: names })
    .describe("What guards the host or any of its locations."),
});

function hostOf(row: HostRow): z.output<typeof host> {
  const { url = null, domains, enabled, ready, upstream = null, redirect = null } = row;
  const { https, login, accessLists, policies } = row.protection;
  const protection = { https, login, access_lists: accessLists, policies };
  return { ...resourceOf(row), url, domains, enabled, ready, upstream, redirect, protection };
}

const certificate = resource.extend({
  domains: names,
  state: z.string(),
  issuer: optionalText,
  not_after: time,
  renew_at: time,
});

function certificateOf(row: CertificateRow): z.output<typeof certificate> {
  const { domains, state, issuer = null, notAfter = null, renewAt = null } = row;
  return { ...resourceOf(row), domains, state, issuer, not_after: notAfter, renew_at: renewAt };
}

const explanation = z.object({
  client: z.object({ address: z.string(), country: optionalText }),
  verdict: z.enum(["Admitted", "Conditional", "Refused"]),
  status: z.int().nullable().describe("The HTTP status that a refused request gets; null otherwise."),
  host: optionalText,
  location: optionalText,
  steps: z.array(z.object({ gate: z.string(), outcome: z.enum(["Pass", "Refuse", "Depends"]), detail: z.string() })),
  warning: optionalText,
});

const EXPECTED = { url: "a URL such as https://wiki.example.com/admin", from: "one IP address, such as 203.0.113.7" };

export const HOST_ENDPOINTS = [
  endpoint({
    path: "/hosts",
    summary: "Hosts",
    query: listQuery(HOST_LISTING, "name", "asc"),
    body: z.object({ hosts: z.array(host), meta }),
    answer({ portal, user, query }) {
      const { rows, meta } = listed(hostsFor(portal, user), HOST_LISTING, query);
      return { hosts: rows.map(hostOf), meta };
    },
  }),
  endpoint({
    path: "/hosts/:namespace/:name",
    summary: "One host",
    query: NO_QUERY,
    body: host,
    answer({ portal, user, key }) {
      const row = hostFor(portal, user, key);
      return row && hostOf(row);
    },
  }),
  endpoint({
    path: "/certificates",
    summary: "Certificates",
    query: listQuery(CERTIFICATE_LISTING, "expiry", "asc"),
    body: z.object({ certificates: z.array(certificate), meta }),
    answer({ portal, user, query }) {
      const { rows, meta } = listed(certificatesFor(portal, user), CERTIFICATE_LISTING, query);
      return { certificates: rows.map(certificateOf), meta };
    },
  }),
  endpoint({
    path: "/explain",
    summary: "What the proxy does with a request from an address; none is sent",
    query: z.object({ url: z.string().max(4_096).describe(EXPECTED.url), from: z.string().describe(EXPECTED.from) }),
    body: explanation,
    answer({ portal, user, query }) {
      const result = testAddress(portal, user, query.url, query.from);
      if ("invalid" in result) throw new BadQuery(`query.${result.invalid}: must be ${EXPECTED[result.invalid]}`);
      const { verdict, status = null, host = null, location = null, warning = null } = result;
      const client = { address: result.client.address, country: result.client.country ?? null };
      const steps = result.steps.map(({ gate, outcome, detail }) => ({ gate, outcome, detail }));
      return { client, verdict, status, host, location, steps, warning };
    },
  }),
];
