// The entry point of the Checker's worker thread. Everything that it imports is loaded a second time, so it imports no
// schema.
import type { Socket } from "node:net";
import { getPriority, setPriority } from "node:os";
import { setImmediate } from "node:timers/promises";
import { createSecureContext, type SecureContext } from "node:tls";
import { parentPort, workerData } from "node:worker_threads";
import { createBirpc } from "birpc";
import type { RE2JS } from "re2js";
import { MINUTE } from "../../api/units.ts";
import { DenyList } from "../../platform/net/deny-list.ts";
import { Dialer, type Endpoint, type MutualEndpoint, unlessAborted } from "../../platform/net/dialer.ts";
import { OutboundProxy } from "../../platform/net/outbound-proxy.ts";
import type { ProxySettings } from "../../platform/net/proxy-settings.ts";
import { NameResolver, type ResolverSettings } from "../../platform/net/resolver.ts";
import { Trust } from "../../platform/net/trust.ts";
import { Recent } from "../../runtime/recent.ts";
import { type Outcome, runCheck } from "./checks/run.ts";
import { endpointOf, type Target } from "./checks/target.ts";
import type { PreparedTarget } from "./checks/visit.ts";

export interface ThreadSettings {
  resolver: ResolverSettings;
  deny: string[];
  trustedRoots: string;
  proxy?: ProxySettings;
}

/** The calls that the check thread makes to the main thread, which alone has the cache. */
export interface Questions {
  /** Where to connect instead of a URL's own address, if anywhere. */
  detour(endpoint: Endpoint): Endpoint | undefined;
  /** The ready proxies' control listeners. */
  control(): MutualEndpoint;
}

export interface CheckThread {
  /** `via` is the result of `detour` for the target's own URL, which saves most checks a call to the main thread. */
  check(target: Target, via: Endpoint | undefined): Promise<Outcome & { startedAt: number }>;
}

const CACHE_MS = 10 * MINUTE;

function serve(port: NonNullable<typeof parentPort>, settings: ThreadSettings): void {
  const dialer = new Dialer(new NameResolver(settings.resolver), new DenyList(settings.deny));
  const trust = new Trust(settings.trustedRoots);
  const proxy = settings.proxy && new OutboundProxy(settings.proxy, dialer, trust);
  const identities = new Recent<SecureContext>(CACHE_MS);
  const patterns = new Recent<Promise<RE2JS>>(CACHE_MS);
  let lastStart = Promise.resolve();
  const main = createBirpc<Questions, CheckThread>(
    { check },
    { post: (message) => port.postMessage(message), on: (listener) => port.on("message", listener), timeout: -1 },
  );

  async function control(signal: AbortSignal): Promise<Socket> {
    const { addresses, port, name, ...pem } = await unlessAborted(main.control(), signal);
    const secureContext = identities.get(pem.cert, () => createSecureContext(pem));
    return dialer.secure(await dialer.connect(addresses, port, signal), name, { secureContext }, signal);
  }

  async function prepare(target: Target): Promise<PreparedTarget> {
    const { request, expect } = target.spec;
    const compile = async (): Promise<RE2JS> => (await import("re2js")).RE2JS.compile(expect.bodyMatches);
    return {
      ...target,
      trust: request.caSecret ? trust.only(target.roots) : trust.publicAnd(target.roots),
      pattern: expect.bodyMatches ? await patterns.get(expect.bodyMatches, compile) : undefined,
    };
  }

  async function check(target: Target, via: Endpoint | undefined): ReturnType<CheckThread["check"]> {
    // Only one check starts in each turn of the event loop, so running checks come first. When CPU is short, checks
    // start late; otherwise they would pile up, each with its socket's buffers, and time out.
    lastStart = lastStart.then(() => setImmediate());
    await lastStart;
    const startedAt = Date.now();
    const own = endpointOf(new URL(target.url));
    const detour = async (to: Endpoint): Promise<Endpoint | undefined> =>
      to.host === own.host && to.port === own.port ? via : main.detour(to);
    return { ...(await runCheck(await prepare(target), { dialer, proxy, detour, control })), startedAt };
  }
}

/**
 * Lowers this thread's priority, so that when CPU is short the main thread gets about three times its share. Only on
 * Linux does a thread have a priority of its own.
 */
function lowerPriority(): void {
  try {
    if (process.platform === "linux") setPriority(Math.min(getPriority() + 5, 19));
  } catch {
    // A sandbox may forbid changing the priority, and checks work without it.
  }
}

if (!parentPort) throw new Error("this file runs only as a worker thread");
lowerPriority();
serve(parentPort, workerData as ThreadSettings);
