import { html } from "hono/html";
import type { PortalContext } from "./context.ts";
import type { Html } from "./layout.ts";

/** A posted form's text fields. One that was not sent reads as "". */
export async function formOf(c: PortalContext): Promise<(name: string) => string> {
  const body = await c.req.parseBody().catch((): Record<string, unknown> => ({}));
  return (name) => {
    const value = body[name];
    return typeof value === "string" ? value : "";
  };
}

interface Field {
  name: string;
  label: string;
  type?: string;
  autocomplete?: string;
  value?: string;
}

export function field({ name, label, type = "text", autocomplete = "off", value = "" }: Field): Html {
  return html`<label class="field">${label}<input name="${name}" type="${type}" autocomplete="${autocomplete}" value="${value}" required></label>`;
}

export function hidden(values: Record<string, string | undefined>): Html[] {
  return Object.entries(values).flatMap(([name, value]) =>
    value ? html`<input type="hidden" name="${name}" value="${value}">` : [],
  );
}

export function notice(text: string | undefined, kind: "bad" | "good" = "bad"): Html | undefined {
  return text ? html`<p class="notice ${kind}" role="alert">${text}</p>` : undefined;
}
