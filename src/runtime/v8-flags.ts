import { setFlagsFromString } from "node:v8";

/** Sets the flags of V8's that NODE_OPTIONS does not take. Call it first, before any request is made. */
export function keepMemorySmall(): void {
  // On a large machine V8 lets the heap grow to four times what is live before it collects.
  setFlagsFromString("--heap-growing-percent=15");
  // Node 24 collects no young garbage while it marks the old, so a scrape or a first sync at that moment leaves 50 MiB
  // in pages that it keeps. Only its own V8 is known to have the switch.
  if (process.versions.v8.startsWith("13.6.")) setFlagsFromString("--no-separate-gc-phases");
  // undici parses HTTP in WebAssembly. Optimising that once it is hot leaves 20 MiB with malloc.
  setFlagsFromString("--no-wasm-dynamic-tiering");
  setFlagsFromString("--no-wasm-tier-up");
}
