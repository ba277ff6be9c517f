import { HOUR, isoTime } from "../../api/units.ts";
import type { Leader } from "../../platform/kube/controller.ts";
import type { KeyPair } from "../../platform/pki/key-pair.ts";
import type { View } from "../../platform/store/view.ts";
import { describeError } from "../../runtime/errors.ts";
import { WorkQueue } from "../../runtime/work-queue.ts";
import type { AcmeClient } from "./acme/client.ts";
import { renewalAdvice } from "./acme/renewal-info.ts";
import type { RecordProgress } from "./progress.ts";

interface Subject {
  client: AcmeClient;
  pair: KeyPair;
  note: RecordProgress;
  /** A new value asks the CA again at once. */
  request: string | undefined;
  /** Whether status has the renewal window already. The CA is then asked within the hour rather than at once. */
  isKnown: boolean;
}

/** Asks the CA, as often as it suggests, when each certificate should be renewed (RFC 9773). */
export class RenewalAdvisor {
  readonly #followed = new Map<string, Subject & { askAt: number; isFirst: boolean }>();
  readonly #queue: WorkQueue;
  readonly #signal: AbortSignal;

  constructor({ term, log }: Leader) {
    this.#signal = term.signal;
    this.#queue = new WorkQueue({
      concurrency: 4,
      work: (key) => this.#ask(key),
      onError: (error, key) => log.info({ key, error: describeError(error) }, "no renewal advice from the CA"),
      retry: { baseMs: 60_000, maxMs: 6 * HOUR },
      signal: term.signal,
    });
  }

  follow(key: string, subject: Subject, view: View): void {
    const known = this.#followed.get(key);
    const isSame = known?.pair.serial === subject.pair.serial;
    const first = subject.isKnown ? Date.now() + Math.random() * HOUR : 0;
    const askAt = !isSame ? first : known.request === subject.request ? known.askAt : 0;
    const isDue = view.reached(askAt);
    this.#followed.set(key, {
      ...subject,
      askAt: isDue ? Infinity : askAt,
      isFirst: isSame ? known.isFirst : !subject.isKnown,
    });
    if (isDue) this.#queue.add(key);
  }

  forget(key: string): void {
    this.#followed.delete(key);
  }

  async #ask(key: string): Promise<void> {
    const asked = this.#followed.get(key);
    if (!asked) return;
    const { serial, chain, notBefore } = asked.pair;
    const { window, askAgainInMs } = await renewalAdvice({ client: asked.client, signal: this.#signal }, chain);
    const subject = this.#followed.get(key);
    if (subject?.pair.serial !== serial) return;
    // A CA that wants every new certificate replaced at once would have us order without end.
    const isImplausible = window && subject.isFirst && window.end < Date.now() && Date.now() - notBefore < HOUR;
    Object.assign(subject, { askAt: Date.now() + askAgainInMs, isFirst: false });
    subject.note(
      window && !isImplausible
        ? { renewalWindow: { serial, start: isoTime(window.start), end: isoTime(window.end) } }
        : {},
    );
  }
}
