import { isUtf8 } from "node:buffer";
import { CONFIG_MAPS, type ConfigMap, configMapFile, configMapKeys } from "../../api/config-map.ts";
import { decodeText } from "../../api/core.ts";
import { keyOf, nameOf } from "../../api/object.ts";
import { awaiting, type Fault, stalled } from "../../api/status.ts";
import { isUnreadable } from "../../platform/store/unavailable.ts";
import type { View } from "../../platform/store/view.ts";
import { memoize } from "../../runtime/memoize.ts";

export interface ErrorPages {
  /** The HTML of each page, by its key in lower case and without `.html`. */
  pages: Record<string, string>;
  /** What they take in a row for the proxy. */
  bytes: number;
}

const FIELD = "spec.errorPages.configMap";
const MAX_BYTES = 512 * 2 ** 10;
const PAGE_KEY = /^([45](?:[0-9]{2}|[0-9]x|xx)|maintenance)\.html$/;
/** proxy/internal/errorpage/set.go has the same pattern and limit. */
const PLACEHOLDER = /\{\{ *(status|requestId|message) *\}\}/g;
const MAX_PLACEHOLDERS = 100;

/** The pages that a ConfigMap holds, or why none of them is used. Its other keys are left alone. */
export const errorPagesIn = memoize((configMap: ConfigMap): ErrorPages | Fault => {
  const fault = (reason: string, text: string): Fault => errorPagesFault(keyOf(configMap.metadata), reason, text);
  const pages: Record<string, string> = {};
  for (const key of configMapKeys(configMap).sort()) {
    const name = PAGE_KEY.exec(key.toLowerCase())?.[1];
    if (!name) continue;
    if (name in pages) return fault("InvalidErrorPages", `has the key ${name}.html in two spellings; remove one`);
    const html = decodeHtml(configMapFile(configMap, key));
    if ((html.match(PLACEHOLDER)?.length ?? 0) > MAX_PLACEHOLDERS) {
      return fault("InvalidErrorPages", `has more than ${MAX_PLACEHOLDERS} placeholders in ${key}; use fewer`);
    }
    pages[name] = html;
  }
  if (Object.keys(pages).length === 0) {
    return fault("InvalidErrorPages", "has no page; name its keys like 502.html, 5xx.html or maintenance.html");
  }
  const bytes = Buffer.byteLength(JSON.stringify(pages));
  if (bytes <= MAX_BYTES) return { pages, bytes };
  const size = `${Math.ceil(bytes / 2 ** 10)} KiB`;
  return fault("LimitExceeded", `has ${size} of pages, and the limit is ${MAX_BYTES / 2 ** 10} KiB; make them smaller`);
});

export function errorPagesFault(configMapKey: string, reason: string, text: string): Fault {
  return stalled(reason, `${FIELD}: ConfigMap "${configMapKey}" ${text}`);
}

/** Why the store lacks the ConfigMap that a host names. */
export function absenceOf(configMapKey: string, view: View): Fault {
  const subject = `${FIELD}: ConfigMap "${configMapKey}"`;
  return isUnreadable(CONFIG_MAPS, nameOf(configMapKey).namespace, view)
    ? awaiting("ConfigMapUnreadable", `${subject} cannot be read; charon doctor checks the operator's permissions`)
    : awaiting("ConfigMapNotFound", `${subject} does not exist`);
}

/** A page in neither UTF-8 nor UTF-16 is read as a browser would: in the charset that it declares, or Windows-1252. */
function decodeHtml(bytes: Buffer): string {
  const text = decodeText(bytes);
  // HTML in UTF-16 always has zero bytes.
  if (isUtf8(bytes) || bytes.includes(0)) return text;
  const declared = /<meta[^>]+charset\s*=\s*["']?([-\w]+)/i.exec(text.slice(0, 1024))?.[1];
  try {
    return new TextDecoder(declared ?? "windows-1252").decode(bytes);
  } catch {
    // The label names no encoding.
    return new TextDecoder("windows-1252").decode(bytes);
  }
}
