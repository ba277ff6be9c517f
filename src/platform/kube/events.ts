import { randomUUID } from "node:crypto";
import type { Logger } from "pino";
import type { KubeObject, ResourceType } from "../../api/object.ts";
import type { Finding } from "../../api/status.ts";
import { isoTime } from "../../api/units.ts";
import { describeError } from "../../runtime/errors.ts";
import { EVENTS } from "./builtin.ts";
import type { KubeClient } from "./client.ts";

const BACKLOG_LIMIT = 1_000;

/** Writes Events one at a time. They are best effort: under load or failure they are dropped, and never retried. */
export class Events {
  readonly #client: KubeClient;
  readonly #log: Logger;
  #backlog = 0;
  #last: Promise<unknown> = Promise.resolve();

  constructor(client: KubeClient, log: Logger) {
    this.#client = client;
    this.#log = log;
  }

  record(type: ResourceType, object: KubeObject, severity: "Normal" | "Warning", { reason, message }: Finding): void {
    // Warnings get twice the room, so that a flood of Normal Events does not crowd them out.
    if (this.#backlog >= (severity === "Warning" ? 2 : 1) * BACKLOG_LIMIT) return;
    const { name, namespace, uid } = object.metadata;
    const now = isoTime(Date.now());
    const event = {
      metadata: { name: `${type.plural}.${randomUUID()}`, namespace: namespace ?? "default" },
      involvedObject: { apiVersion: type.apiVersion, kind: type.kind, name, namespace, uid },
      type: severity,
      reason,
      message,
      count: 1,
      firstTimestamp: now,
      lastTimestamp: now,
      source: { component: "charon" },
    };
    this.#backlog++;
    this.#last = this.#last
      .then(() => this.#client.create(EVENTS, event))
      .catch((error: unknown) => this.#log.debug({ error: describeError(error) }, "dropped an Event"))
      .finally(() => this.#backlog--);
  }
}
