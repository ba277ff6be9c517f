import { CERTIFICATES } from "../../api/certificate.ts";
import { SECURITY_POLICIES } from "../../api/security-policy.ts";
import { isFault } from "../../api/status.ts";
import { parseKeyPair } from "../../platform/pki/key-pair.ts";
import type { Conversion } from "./conversion.ts";

/** Gives the name of the one policy that blocks exploits, which is made when it is first asked for. */
export function exploitPolicy(conversion: Conversion): () => string | undefined {
  let name: string | undefined;
  return () => {
    name ??= conversion.add(SECURITY_POLICIES, {
      label: "block_exploits",
      name: "block-exploits",
      spec: { blockExploits: true },
    });
    return name;
  };
}

/** An uploaded certificate, as a Secret and a Certificate for the names that it really has. */
export function addUploaded(conversion: Conversion, label: string, chain: string, key: string): void {
  const pair = parseKeyPair(chain, key);
  if (isFault(pair) || pair.names.length === 0) {
    const why = isFault(pair) ? pair.message : "it has no DNS name";
    conversion.note(label, `left out, so its hosts get issued certificates: ${why}`);
    return;
  }
  const name = pair.names[0] ?? "";
  const values = { "tls.crt": pair.chain, "tls.key": pair.key.reveal() };
  const customSecret = conversion.addSecret(`${name}-uploaded`, values, { type: "kubernetes.io/tls" });
  conversion.add(CERTIFICATES, { label, name, spec: { domains: pair.names, customSecret } });
}
