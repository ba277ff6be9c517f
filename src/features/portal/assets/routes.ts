import { Hono } from "hono";
import { etag } from "hono/etag";
import type { Env } from "../pages/context.ts";
import { LIVE_SCRIPT } from "./live.ts";
import { STYLE } from "./style.ts";

const ICON = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32"><rect width="32" height="32" rx="8" fill="#4f46e5"/>
<path d="M5 15q11 6 22 0-2 9-11 9T5 15" fill="#fff"/><path d="m21 6-8 21" stroke="#c7d2fe" stroke-width="2" stroke-linecap="round"/></svg>`;

const ASSETS: [name: string, type: string, text: string][] = [
  ["style.css", "text/css", STYLE],
  ["live.js", "text/javascript", LIVE_SCRIPT],
  ["icon.svg", "image/svg+xml", ICON],
];

export function assetRoutes(): Hono<Env> {
  const app = new Hono<Env>();
  for (const [name, type, text] of ASSETS) {
    const headers = { "content-type": `${type}; charset=utf-8`, "cache-control": "no-cache" };
    app.get(`/assets/${name}`, etag(), (c) => c.body(text, 200, headers));
  }
  return app;
}
