import type { Logger } from "pino";
import type { Term } from "../../platform/kube/election.ts";
import { backoffMs } from "../../runtime/backoff.ts";
import { Sleeper } from "../../runtime/clock.ts";
import { describeError } from "../../runtime/errors.ts";
import { ControlClient, type ControlCredentials } from "./control-client.ts";
import type { Desired } from "./desired.ts";
import { Session } from "./session.ts";

/** Which rows may have a different verdict now. */
export type Scope = "pushedRows" | "allRows";

export type LinkState =
  /** The first attempt to reach the proxy is under way. */
  | { name: "connecting" }
  /** The proxy is out of reach and may hold anything: it has never answered, or a standby may have filled it since. */
  | { name: "unknown" }
  /** The proxy is getting its first sync, and serves nothing yet. */
  | { name: "filling"; session: Session }
  | { name: "connected"; session: Session }
  /** The proxy is out of reach, and is taken to serve what it last acknowledged. */
  | { name: "disconnected"; session: Session };

interface Options {
  address: string;
  desired: Desired;
  credentials: () => ControlCredentials;
  /** What is known of the proxy has changed. */
  onChange: (scope: Scope) => void;
  /** A batch was acknowledged, this long after its oldest change was seen. */
  onPushed: (seconds: number) => void;
  term: Term;
  /** Aborts when the pod has gone or the term has ended. */
  signal: AbortSignal;
  log: Logger;
}

/** Heartbeats keep the session's hold, and find a proxy that vanished without closing its connection. */
const HEARTBEATS_PER_HOLD = 3;
const LONGEST_HEARTBEAT_MS = 10_000;
const RETRY = { baseMs: 50, maxMs: 1_000 };

/** The leader keeps one proxy at the desired rows. Each proxy has its own link, so a slow one holds up no other. */
export class Link {
  #state: LinkState = { name: "connecting" };
  readonly #options: Options;
  readonly #sleeper = new Sleeper();
  #client: ControlClient | undefined;
  #failures = 0;

  constructor(options: Options) {
    this.#options = options;
    options.signal.addEventListener("abort", () => void this.#client?.leave());
    void this.#run();
  }

  get state(): LinkState {
    return this.#state;
  }

  get isInSync(): boolean {
    return this.#state.name === "connected" && !this.#state.session.hasWork;
  }

  /** Checks on the proxy now rather than at the next heartbeat. */
  nudge(): void {
    this.#sleeper.wake();
  }

  async #run(): Promise<void> {
    const { address, credentials, signal, log } = this.#options;
    while (!signal.aborted) {
      try {
        this.#client = new ControlClient(address, credentials());
        await this.#serve(this.#client);
      } catch (error) {
        if (signal.aborted) return;
        this.#client?.close();
        // A starting proxy refuses a few times, which is not worth a line.
        if (++this.#failures % 30 === 8) log.warn({ error: describeError(error) }, "cannot reach a proxy");
        this.#loseContact();
        await this.#sleeper.sleep(backoffMs(this.#failures, RETRY), signal);
      }
    }
  }

  /** Runs one session, until it fails. A lone change goes at once; those that come during a push form the next batch. */
  async #serve(client: ControlClient): Promise<void> {
    const { term, signal, onChange, onPushed } = this.#options;
    const heartbeatMs = Math.min(LONGEST_HEARTBEAT_MS, term.fence.claim().holdMs / HEARTBEATS_PER_HOLD);
    client.onClosed(() => this.#client === client && this.#failures === 0 && this.nudge());
    const session = await this.#open(client);
    try {
      this.#enter(session);
      onChange("allRows");
      while (!signal.aborted) {
        this.#checkTerm();
        if (session.hasWork) {
          const { seconds, affectsOthers } = await session.push();
          this.#enter(session);
          onPushed(seconds);
          onChange(affectsOthers ? "allRows" : "pushedRows");
        }
        // Opening a session does not count as success, so that a proxy which fails every push is backed off from.
        this.#failures = 0;
        if (session.hasWork) continue;
        await this.#sleeper.sleep(heartbeatMs, signal);
        this.#checkTerm();
        if (!session.hasWork) await client.confirm();
      }
    } finally {
      session.close();
    }
  }

  async #open(client: ControlClient): Promise<Session> {
    const { term, desired } = this.#options;
    this.#checkTerm();
    const answer = await client.lead(term.fence.claim());
    if ("session" in answer) return Session.begin({ client, desired, opened: answer, onWork: () => this.nudge() });
    // Either this leader is deposed, or the Lease's count has started again. Only the Lease's holder can raise it.
    if (answer.reason === "Fenced") term.fence.raiseAbove(answer.transitions);
    throw new Error(`the proxy refused a session: ${answer.error}`);
  }

  #checkTerm(): void {
    const { term, signal } = this.#options;
    signal.throwIfAborted();
    if (!term.isCurrent()) throw new Error("the Lease has run out");
  }

  #enter(session: Session): void {
    this.#state = { name: session.isComplete ? "connected" : "filling", session };
  }

  #loseContact(): void {
    const state = this.#state;
    if (state.name === "connected") {
      this.#state = { name: "disconnected", session: state.session };
    } else if (state.name === "connecting" || state.name === "filling") {
      this.#state = { name: "unknown" };
      this.#options.onChange("allRows");
    }
  }
}
