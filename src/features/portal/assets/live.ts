/**
 * The browser script that refreshes elements with `data-live`. Old and new elements are paired by position, and one
 * that the reader is using is left alone.
 */
export const LIVE_SCRIPT = `"use strict";
const regionsIn = (page) => [...page.querySelectorAll("[data-live]")];
const stopsIn = (region) => [...region.querySelectorAll("a, button, input, select, textarea, [tabindex]")];
const tablesIn = (region) => [...region.querySelectorAll(".table-wrap")];

function isInUse(region) {
  const selection = getSelection();
  if (!selection.isCollapsed && selection.containsNode(region, true)) return true;
  const fields = [...region.querySelectorAll("input, textarea")];
  return region.matches(":active") || fields.some((field) => field.value !== field.defaultValue);
}

function swap(region, fresh) {
  if (region.innerHTML === fresh.innerHTML || isInUse(region)) return;
  const focused = document.activeElement;
  const position = stopsIn(region).indexOf(focused);
  const scrolls = tablesIn(region).map((table) => table.scrollLeft);
  region.replaceChildren(...fresh.childNodes);
  tablesIn(region).forEach((table, index) => { table.scrollLeft = scrolls[index] ?? 0; });
  if (position < 0) return;
  const stops = stopsIn(region);
  const same = focused.href && stops.find((stop) => stop.href === focused.href);
  (same || stops[position])?.focus({ preventScroll: true });
}

async function refresh() {
  const response = await fetch(location.href, { redirect: "manual", signal: AbortSignal.timeout(10000) });
  // The session has ended, or the object on the page is gone.
  if (response.type === "opaqueredirect" || [401, 403, 404].includes(response.status)) return location.reload();
  if (!response.ok) throw new Error(response.statusText);
  const fresh = regionsIn(new DOMParser().parseFromString(await response.text(), "text/html"));
  const regions = regionsIn(document);
  if (fresh.length !== regions.length) return location.reload();
  regions.forEach((region, index) => swap(region, fresh[index]));
}

async function tick() {
  if (!document.hidden) document.body.classList.toggle("stale", await refresh().then(() => false, () => true));
  setTimeout(tick, 2000);
}

if (regionsIn(document).length > 0) setTimeout(tick, 2000);
`;
