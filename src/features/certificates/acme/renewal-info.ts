import { z } from "zod";
import { DAY, HOUR, MINUTE } from "../../../api/units.ts";
import { jsonOf, retryAfterMs } from "../../../platform/net/http.ts";
import { x509 } from "../../../platform/pki/x509.ts";
import type { Session } from "./order.ts";

const instant = z.string().transform(Date.parse).pipe(z.number());
const renewalInfo = z.object({
  suggestedWindow: z.object({ start: instant, end: instant }).refine(({ start, end }) => start < end),
});

export interface RenewalAdvice {
  window?: { start: number; end: number };
  askAgainInMs: number;
}

const USUAL_WAIT_MS = 6 * HOUR;

/** How RFC 9773 names a certificate: its issuer's key id and the DER bytes of its serial. */
export function certificateId(chain: string): string | undefined {
  const leaf = new x509.X509Certificate(chain);
  const keyId = leaf.getExtension(x509.AuthorityKeyIdentifierExtension)?.keyId;
  const serial = leaf.serialNumber.replace(/^(00)+(?=.)/, "").replace(/^(?=[89a-f])/i, "00");
  return keyId && [keyId, serial].map((hex) => Buffer.from(hex, "hex").toString("base64url")).join(".");
}

/** When the CA would like the certificate renewed, if it says. */
export async function renewalAdvice({ client, signal }: Session, chain: string): Promise<RenewalAdvice> {
  const { renewalInfo: base } = await client.directory();
  const id = certificateId(chain);
  if (!base || !id) return { askAgainInMs: DAY };
  const response = await client.get(`${base.replace(/\/$/, "")}/${id}`, signal);
  const askAgainInMs = Math.min(DAY, Math.max(MINUTE, retryAfterMs(response) ?? USUAL_WAIT_MS));
  return { window: renewalInfo.safeParse(jsonOf(response)).data?.suggestedWindow, askAgainInMs };
}
