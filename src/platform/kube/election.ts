import { setMaxListeners } from "node:events";
import type { Logger } from "pino";
import { GROUP } from "../../api/kind.ts";
import type { KubeObject, ObjectName } from "../../api/object.ts";
import { type Clock, Sleeper, systemClock } from "../../runtime/clock.ts";
import { describeError } from "../../runtime/errors.ts";
import { LEASES } from "./builtin.ts";
import { hasStatus, type KubeClient } from "./client.ts";
import { Informer } from "./informer.ts";

interface Lease extends KubeObject {
  spec: {
    holderIdentity?: string;
    leaseDurationSeconds?: number;
    acquireTime?: string;
    renewTime?: string;
    leaseTransitions?: number;
  };
}

/** How a leader shows another party that it is not an earlier one. */
export interface Fence {
  /** The Lease as this replica last wrote it. `holdMs` is how long a silent leader may go on acting. */
  claim(): { holder: string; transitions: number; holdMs: number };
  /**
   * Renews the Lease now, with a transition count above this one. The count falls back when the Lease is deleted or
   * etcd is restored. A deposed leader cannot write the Lease, so its claim stays as it is.
   */
  raiseAbove(transitions: number): void;
}

/** One unbroken period as leader. */
export interface Term {
  /** Aborts when the term ends. */
  signal: AbortSignal;
  /** Reads the clock, so it is right even in a process that was frozen and whose timers have yet to fire. */
  isCurrent(): boolean;
  /** When the last leader last renewed, if there was one. */
  previousEnd?: number;
  fence: Fence;
  /** Work to finish before the Lease is handed over on purpose. It is done in order, within five seconds in all. */
  beforeHandover(work: () => Promise<void>): void;
}

/** What a new leader learns from the Lease that it has taken. */
export interface Predecessor {
  leaseVersion?: string;
  /** What the last leader left in the Lease, if it gave the Lease up. */
  note?: string;
}

/** How this replica gets ready to lead, and helps the next leader to. */
export interface Succession {
  /** While this is false, the replica gives the Lease up and does not take it. */
  canLead(): boolean;
  /** The holder of this version of the Lease has stopped acting, and the Lease will soon be free. */
  prepare(leaseVersion: string): void;
  /** What a leader that is shutting down leaves in the Lease. */
  note(): string | undefined;
}

interface Options {
  client: KubeClient;
  lease: ObjectName;
  identity: string;
  /** How long the others wait for a silent leader. */
  leaseSeconds: number;
  /** Where the other replicas reach this one while it leads. */
  address?: string;
  lead: (term: Term, predecessor: Predecessor) => void;
  succession?: Succession;
  log: Logger;
  clock?: Clock;
}

/** A silent leader stops by itself after this share of the Lease, so two never act at once. */
const TERM_SHARE = 2 / 3;
const RENEWALS_PER_TERM = 5;
const RETRY_MS = 200;
const HANDOVER_MS = 5_000;
const UNABLE_WAIT_MS = 1_000;
const ADDRESS = `${GROUP}/address`;
const NOTE = `${GROUP}/handover`;

/** A note begins with the renewal that it belongs to, because older releases carry annotations from term to term. */
function noteIn(lease: Lease | undefined): string | undefined {
  const [text, prefix] = [lease?.metadata.annotations?.[NOTE], `${lease?.spec.renewTime} `];
  return text?.startsWith(prefix) ? text.slice(prefix.length) : undefined;
}

export class Election {
  /** The leader's address, while another replica holds the Lease. */
  leaderAddress: string | undefined;
  #lastWork: (() => Promise<void>)[] = [];
  readonly #options: Options;
  readonly #termMs: number;
  readonly #clock: Clock;
  readonly #renewal: Sleeper;
  #term: AbortController | undefined;
  #cancelExpiry: (() => void) | undefined;
  /** The transition count that this replica last wrote, and the lowest that it may write next. */
  readonly #transitions = { written: 0, lowest: 0 };
  #validUntil = 0;
  /** The Lease as we last wrote it. Renewing needs no read, since a write over any other version fails. */
  #written: Lease | undefined;
  /** Expiry is judged by how long we have seen no change, never by another machine's clock. */
  #seen = { version: "", at: 0 };

  constructor(options: Options) {
    this.#options = options;
    this.#termMs = options.leaseSeconds * 1_000 * TERM_SHARE;
    this.#clock = options.clock ?? systemClock;
    this.#renewal = new Sleeper(this.#clock);
  }

  get leading(): boolean {
    return this.#term !== undefined;
  }

  /** Stands for election until the signal aborts, then hands the Lease over. */
  async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      try {
        await this.#attempt(signal);
      } catch (error) {
        this.#complain(error);
        if (!this.leading) await new Sleeper(this.#clock).sleep(RETRY_MS, signal);
      }
      await (this.leading ? this.#renewal.sleep(this.#termMs / RENEWALS_PER_TERM, signal) : this.#standBy(signal));
    }
    // The term goes on meanwhile, so edits still reach the proxies.
    await Promise.race([this.#finishWork(), new Sleeper(this.#clock).sleep(HANDOVER_MS)]);
    const note = this.leading ? this.#options.succession?.note() : undefined;
    // From here on the term is not current, so nothing more is pushed or written. Stopping thousands of timers can wait.
    this.#validUntil = 0;
    await this.#release(note).catch((error: unknown) => this.#complain(error));
    this.#resign();
  }

  /** Watches the Lease, and returns when it is given up or a renewal is overdue. The watch decides nothing. */
  async #standBy(stopping: AbortSignal): Promise<void> {
    const { client, lease, identity } = this.#options;
    const due = new AbortController();
    let cancel: (() => void) | undefined;
    const waitFor = (ms: number): void => {
      cancel?.();
      cancel = this.#clock.after(Math.ceil(Math.min(ms, (1.5 * this.#termMs) / RENEWALS_PER_TERM)), () => due.abort());
    };
    waitFor(Infinity);
    await new Informer<Lease>(client, LEASES, {
      selection: { namespace: lease.namespace, fieldSelector: `metadata.name=${lease.name}` },
      onPut: (seen) => waitFor(seen.spec.holderIdentity === identity ? 0 : this.#nextStepIn(seen)),
      onDelete: () => due.abort(),
    }).run(AbortSignal.any([stopping, due.signal]));
    cancel?.();
  }

  async #finishWork(): Promise<void> {
    for (const work of this.#lastWork) await work();
  }

  async #attempt(stopping: AbortSignal): Promise<void> {
    const { client, lease: name, identity, leaseSeconds } = this.#options;
    const started = this.#clock.now();
    const deadline = AbortSignal.timeout(Math.round(this.#termMs / 2));
    const written = this.#written;
    this.#written = undefined;
    if (this.#options.succession?.canLead() === false) {
      this.#resign();
      await this.#release();
      // Standing by ends at once while the Lease is free.
      return new Sleeper(this.#clock).sleep(UNABLE_WAIT_MS, stopping);
    }
    const lease = written ?? (await client.get<Lease>(LEASES, name, deadline));
    const ours = lease?.spec.holderIdentity === identity;
    this.leaderAddress = undefined;
    if (lease && !ours) {
      this.#resign();
      const freeInMs = this.#freeIn(lease);
      if (freeInMs > 0 && freeInMs <= this.#idleMs(lease)) this.#options.succession?.prepare(this.#seen.version);
      if (freeInMs > 0) return;
    }
    // A Lease that someone deleted may have a holder who has yet to notice, and who will make it again.
    if (!lease && !this.leading && this.#seen.version && this.#clock.now() - this.#seen.at < this.#termMs) return;

    const now = new Date().toISOString().replace("Z", "000Z");
    const spec = {
      holderIdentity: identity,
      leaseDurationSeconds: leaseSeconds,
      acquireTime: ours ? lease.spec.acquireTime : now,
      renewTime: now,
      leaseTransitions: Math.max((lease?.spec.leaseTransitions ?? -1) + (ours ? 0 : 1), this.#transitions.lowest),
    };
    const { [NOTE]: _, ...kept } = lease?.metadata.annotations ?? {};
    const annotations = { ...kept, [ADDRESS]: this.#options.address ?? "" };
    const wanted = { metadata: { ...name, ...lease?.metadata, annotations }, spec };
    try {
      this.#written = await (lease
        ? client.replace(LEASES, wanted, deadline)
        : client.create(LEASES, wanted, deadline));
    } catch (error) {
      if (written && hasStatus(error, 404, 409)) return this.#attempt(stopping);
      throw error;
    }
    this.leaderAddress = undefined;
    this.#transitions.written = spec.leaseTransitions;
    this.#writeAtLeast(spec.leaseTransitions);
    if (!stopping.aborted) this.#extend(started + this.#termMs, lease);
  }

  /** Takes note of another's Lease, and says in how many milliseconds it may be taken. */
  #freeIn({ metadata, spec }: Lease): number {
    const version = metadata.resourceVersion ?? "";
    if (version !== this.#seen.version) this.#seen = { version, at: this.#clock.now() };
    this.#writeAtLeast((spec.leaseTransitions ?? 0) + 1);
    this.leaderAddress = spec.holderIdentity ? metadata.annotations?.[ADDRESS] : undefined;
    const lengthMs = (spec.leaseDurationSeconds ?? this.#options.leaseSeconds) * 1_000;
    return spec.holderIdentity ? Math.max(0, this.#seen.at + lengthMs - this.#clock.now()) : 0;
  }

  /** How long before a silent holder's Lease is free that holder stops acting. */
  #idleMs({ spec }: Lease): number {
    return Math.floor((spec.leaseDurationSeconds ?? this.#options.leaseSeconds) * 1_000 * (1 - TERM_SHARE));
  }

  /** In how many milliseconds a standby may begin to prepare, or else take the Lease. Preparing needs all that time. */
  #nextStepIn(lease: Lease): number {
    const [freeInMs, idleMs] = [this.#freeIn(lease), this.#idleMs(lease)];
    return freeInMs > idleMs ? freeInMs - idleMs : freeInMs;
  }

  #writeAtLeast(transitions: number): void {
    this.#transitions.lowest = Math.max(this.#transitions.lowest, transitions);
  }

  #fence(): Fence {
    const { identity: holder } = this.#options;
    return {
      claim: () => ({ holder, transitions: this.#transitions.written, holdMs: Math.round(this.#termMs) }),
      raiseAbove: (transitions) => {
        if (transitions < this.#transitions.written) return;
        this.#writeAtLeast(transitions + 1);
        this.#renewal.wake();
      },
    };
  }

  #extend(validUntil: number, previous: Lease | undefined): void {
    if (this.#clock.now() >= this.#validUntil) this.#resign();
    this.#validUntil = validUntil;
    this.#cancelExpiry?.();
    this.#cancelExpiry = this.#clock.after(validUntil - this.#clock.now(), () => this.#resign());
    if (this.#term) return;
    this.#term = new AbortController();
    const { signal } = this.#term;
    setMaxListeners(0, signal);
    this.#options.log.info("became the leader");
    const previousEnd = Date.parse(previous?.spec.renewTime ?? "") || undefined;
    // This runs outside the attempt, so that a fault in start-up ends the process and is not taken for a failed renewal.
    queueMicrotask(() =>
      this.#options.lead(
        {
          signal,
          previousEnd,
          fence: this.#fence(),
          beforeHandover: (work) => this.#lastWork.push(work),
          isCurrent: () => !signal.aborted && this.#clock.now() < this.#validUntil,
        },
        { leaseVersion: previous?.metadata.resourceVersion, note: noteIn(previous) },
      ),
    );
  }

  #resign(): void {
    if (!this.#term) return;
    this.#options.log.info("no longer the leader");
    this.#cancelExpiry?.();
    this.#term.abort();
    this.#term = undefined;
    this.#lastWork = [];
  }

  async #release(note?: string): Promise<void> {
    const { client, lease: name, identity } = this.#options;
    const deadline = AbortSignal.timeout(3_000);
    const lease = await client.get<Lease>(LEASES, name, deadline);
    if (lease?.spec.holderIdentity !== identity) return;
    const annotations = { ...lease.metadata.annotations, ...(note && { [NOTE]: `${lease.spec.renewTime} ${note}` }) };
    const metadata = { ...lease.metadata, annotations };
    await client.replace(LEASES, { ...lease, metadata, spec: { ...lease.spec, holderIdentity: "" } }, deadline);
  }

  #complain(error: unknown): void {
    // A conflict only means that another replica was quicker.
    if (!hasStatus(error, 409)) this.#options.log.warn({ error: describeError(error) }, "cannot update the Lease");
  }
}
