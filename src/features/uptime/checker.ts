import { extname } from "node:path";
import { Worker } from "node:worker_threads";
import { type BirpcReturn, createBirpc } from "birpc";
import type { CheckThread, Questions, ThreadSettings } from "./check-thread.ts";
import { endpointOf, type Target } from "./checks/target.ts";

/** The bundle has an entry of the same name. */
const THREAD = new URL(`./check-thread${extname(import.meta.filename)}`, import.meta.url);

/**
 * Has checks made on a thread of their own, which starts with the first. On the main thread their handshakes would
 * hold changes up, and their sockets would have the whole cache's heap collected every few seconds.
 */
export class Checker {
  readonly #settings: ThreadSettings;
  readonly #questions: Questions;
  #thread: BirpcReturn<CheckThread, Questions> | undefined;

  constructor(settings: ThreadSettings, questions: Questions) {
    this.#settings = settings;
    this.#questions = questions;
  }

  /** Namespaces take turns to start their checks. It rejects only if the thread dies; the next check starts another. */
  check(target: Target, namespace = ""): ReturnType<CheckThread["check"]> {
    this.#thread ??= this.#start();
    return this.#thread.check(target, this.#questions.detour(endpointOf(new URL(target.url))), namespace);
  }

  #start(): BirpcReturn<CheckThread, Questions> {
    const worker = new Worker(THREAD, { workerData: this.#settings });
    const thread = createBirpc<CheckThread, Questions>(this.#questions, {
      post: (message) => worker.postMessage(message),
      on: (listener) => worker.on("message", listener).unref(),
      // Each check has its own deadline.
      timeout: -1,
    });
    worker.on("error", (cause) => {
      this.#thread = undefined;
      thread.$close(new Error("the thread that makes checks died", { cause }));
    });
    return thread;
  }
}
