import { createPrivateKey, X509Certificate } from "node:crypto";
import { readFileSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { CERTIFICATES } from "../../../api/certificate.ts";
import { decodeText } from "../../../api/core.ts";
import type { Conversion } from "../conversion.ts";
import { type Apps, type CertificateFiles, type Server, wildcardOver } from "./config.ts";
import type { Site } from "./trace.ts";

export interface SiteTls {
  enabled: boolean;
  issuer?: string;
  files?: CertificateFiles;
}

const MAX_PEM_BYTES = 2 ** 20;

export function tlsOf(site: Site, server: Server, { http, tls }: Apps): SiteTls {
  const { domain, lost, notes } = site;
  const { tls_connection_policies: policies, automatic_https: automatic, listen } = server;
  const covers = (names?: string[]): boolean =>
    !names || names.some((name) => [domain, wildcardOver(domain)].includes(name.toLowerCase()));
  const plain = policies.length === 0 && (automatic.disable || covers(automatic.skip));
  const enabled = !plain && !listen.every((address) => address.endsWith(`:${http.http_port}`));
  if (!listen.some((address) => /:(80|443)$/.test(address))) notes.add(`moves from ${listen} to Charon's ports`);
  if (!enabled) return { enabled };
  for (const { match, certificate_selection: _, ...options } of policies.filter(({ match }) => covers(match.sni))) {
    for (const name of Object.keys({ ...match, ...options }).filter((key) => key !== "sni")) {
      const harmless = /^(alpn|default_sni|fallback_sni|curves|cipher_suites)$/.test(name);
      (harmless ? notes : lost).add(`the TLS setting ${name} is not carried over`);
    }
  }
  const selectedTags = policies.find(({ match }) => covers(match.sni))?.certificate_selection?.any_tag;
  const files = tls.certificates.load_files.find(({ tags }) => tags.some((tag) => selectedTags?.includes(tag)));
  const issuers = tls.automation.policies.find(({ subjects }) => covers(subjects))?.issuers ?? [];
  if (issuers.some(({ challenges }) => challenges?.dns)) notes.add("for its DNS challenge, add a DNSProvider");
  const internal = issuers[0]?.module === "internal" || /(^|\.)(localhost|local|internal|home\.arpa)$/.test(domain);
  if (internal && !files) notes.add("Charon's internal CA is not Caddy's; clients must trust it anew");
  return { enabled, issuer: internal ? "internal" : undefined, files };
}

function readPem(path: string): string {
  const stats = statSync(path);
  if (!stats.isFile() || stats.size > MAX_PEM_BYTES) throw new Error("not a PEM file");
  return decodeText(readFileSync(path));
}

function readPair(files: CertificateFiles, folder: string): Record<string, string> | undefined {
  try {
    const [chain, key] = [readPem(resolve(folder, files.certificate)), readPem(resolve(folder, files.key))];
    return new X509Certificate(chain).checkPrivateKey(createPrivateKey(key))
      ? { "tls.crt": chain, "tls.key": key }
      : undefined;
  } catch {
    return undefined;
  }
}

export function addCertificate(
  domains: string[],
  files: CertificateFiles,
  folder: string,
  conversion: Conversion,
): void {
  const [name = ""] = domains;
  const pair = readPair(files, folder);
  if (!pair) {
    conversion.note(name, `${files.certificate} and its key cannot be read as a pair, so a certificate will be issued`);
    return;
  }
  const customSecret = conversion.addSecret(`${name}-tls`, pair, { type: "kubernetes.io/tls" });
  conversion.add(CERTIFICATES, { label: name, name, spec: { domains, customSecret, issuer: "none" } });
}
