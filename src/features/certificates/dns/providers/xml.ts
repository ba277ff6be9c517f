import { parseXml, XmlElement } from "@rgrove/parse-xml";
import type { HttpResponse } from "../../../../platform/net/http.ts";

/** The root element. A body that is cut short or malformed is an error, never a shorter listing. */
export function xmlOf({ status, text }: HttpResponse): XmlElement {
  try {
    const { root } = parseXml(text);
    if (root) return root;
  } catch {
    // The parser's message quotes the body, which may be anything.
  }
  throw new Error(`the answer (HTTP ${status}) is not well-formed XML`);
}

/** The elements at a path of names, in any case: Namecheap documents `Host` and sends `host`. */
export function elementsAt(parent: XmlElement, ...[name, ...rest]: string[]): XmlElement[] {
  if (name === undefined) return [parent];
  return parent.children.flatMap((child) =>
    child instanceof XmlElement && child.name.toLowerCase() === name.toLowerCase() ? elementsAt(child, ...rest) : [],
  );
}

export function textAt(parent: XmlElement, ...path: string[]): string | undefined {
  return elementsAt(parent, ...path)[0]?.text;
}

export function escapeXml(text: string): string {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}
