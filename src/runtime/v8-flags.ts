import { constants, type NodeGCPerformanceDetail, type PerformanceEntry, PerformanceObserver } from "node:perf_hooks";
import { getHeapSpaceStatistics, setFlagsFromString } from "node:v8";

/** The old space counts as fragmented once a full collection leaves both this share and this much of it unused. */
const SLACK = { share: 0.2, bytes: 16 * 2 ** 20 };

/** Sets the flags of V8's that NODE_OPTIONS does not take. Call it first, before any request is made. */
export function keepMemorySmall(): void {
  // On a large machine V8 lets the heap grow to four times what is live before it collects.
  setFlagsFromString("--heap-growing-percent=15");
  // undici parses HTTP in WebAssembly. Optimising that once it is hot leaves 20 MiB with malloc.
  setFlagsFromString("--no-wasm-dynamic-tiering");
  setFlagsFromString("--no-wasm-tier-up");
  // Only Node 24's own V8 is known to have the remaining switches.
  if (!process.versions.v8.startsWith("13.6.")) return;
  // It collects no young garbage while it marks the old, so a scrape or a first sync at that moment leaves 50 MiB in
  // pages that it keeps.
  setFlagsFromString("--no-separate-gc-phases");
  compactWhileFragmented();
}

/**
 * Setting up thousands of hosts leaves a third of the old space in holes, which V8 closes only once the process is idle.
 * Its memory saver closes them at each collection, but doubles the pauses, so it is on only while it is needed.
 */
function compactWhileFragmented(): void {
  new PerformanceObserver((collections) => {
    if (!collections.getEntries().some(isFull)) return;
    setFlagsFromString(isFragmented() ? "--memory-saver-mode" : "--no-memory-saver-mode");
  }).observe({ type: "gc" });
}

function isFull(collection: PerformanceEntry & { detail?: unknown }): boolean {
  return (collection.detail as NodeGCPerformanceDetail).kind === constants.NODE_PERFORMANCE_GC_MAJOR;
}

function isFragmented(): boolean {
  return getHeapSpaceStatistics().some(
    ({ space_name: name, space_size: size, space_used_size: used }) =>
      name === "old_space" && size - used > Math.max(SLACK.share * size, SLACK.bytes),
  );
}
