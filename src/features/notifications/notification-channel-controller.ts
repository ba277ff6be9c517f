import { randomUUID } from "node:crypto";
import { SECRETS, secretValues } from "../../api/core.ts";
import { type ChannelStatus, NOTIFICATION_CHANNELS, type NotificationChannel } from "../../api/notification-channel.ts";
import { referenceKey } from "../../api/object.ts";
import { awaiting, type Fault, isFault, readiness, requestOf, stalled } from "../../api/status.ts";
import { DAY, durationMs, isoTime, MINUTE, SECOND } from "../../api/units.ts";
import { type Leader, startController } from "../../platform/kube/controller.ts";
import { Misconfigured, RateLimited } from "../../platform/net/remote.ts";
import type { View } from "../../platform/store/view.ts";
import { backoffMs } from "../../runtime/backoff.ts";
import { describeError } from "../../runtime/errors.ts";
import { counter } from "../../runtime/telemetry.ts";
import { deliver, secretProblem } from "./deliver.ts";
import { compose, itemOf, nextBatch } from "./message.ts";
import type { Outbox, PendingAlert } from "./outbox.ts";
import { SENDERS } from "./registry.ts";
import type { Message, SenderContext } from "./sender.ts";
import { templateProblem } from "./template.ts";

type Tools = Pick<SenderContext, "http" | "dialer" | "trust">;

interface ChannelConfig {
  secret: SenderContext["secret"];
  /** Identifies the versions of the spec and the Secret. A change of either ends the back-off after a failure. */
  inputs: string;
}

const RETRY = { baseMs: SECOND, maxMs: 10 * MINUTE };
const STALE_MS = DAY;

function configOf({ metadata, spec }: NotificationChannel, view: View): ChannelConfig | Fault {
  const template = templateProblem(spec.template);
  if (template) return stalled("InvalidTemplate", `spec.template: ${template}`);
  const stored = view.get(SECRETS, referenceKey(metadata, spec.secret));
  if (!stored) return awaiting("SecretNotFound", `spec.secret: Secret "${spec.secret}" does not exist`);
  const secret = secretValues(stored);
  const problem = secretProblem(SENDERS[spec.type], secret);
  if (problem) return stalled("InvalidSecret", `spec.secret: Secret "${spec.secret}": ${problem}`);
  return { secret, inputs: `${metadata.generation} ${stored.metadata.resourceVersion}` };
}

/**
 * The NotificationChannel controller. It sends each channel its alerts, one message at a time and in order, and reports
 * the outcome in the channel's status.
 */
export function startNotificationChannels(leader: Leader, outbox: Outbox, tools: Tools): void {
  const { statuses, term, log } = leader;
  const count = counter(leader.metrics, "charon_notifications_total", "Messages by channel type and result.", [
    "type",
    "result",
  ]);

  /** Makes one attempt to deliver a message, and returns the channel's new status. */
  async function send(
    { spec }: NotificationChannel,
    config: ChannelConfig,
    message: Message,
    before: ChannelStatus,
  ): Promise<ChannelStatus> {
    try {
      await deliver(SENDERS[spec.type], message, { ...tools, secret: config.secret, signal: term.signal });
      count.inc({ type: spec.type, result: "sent" });
      return { ...before, failure: undefined, lastSentAt: isoTime(Date.now()) };
    } catch (error) {
      count.inc({ type: spec.type, result: "failed" });
      const failures = (before.failure?.count ?? 0) + 1;
      const requestedWaitMs = error instanceof RateLimited ? Math.min(error.retryAfterMs ?? 0, DAY) : 0;
      const retryAt = new Date(Date.now() + Math.max(requestedWaitMs, backoffMs(failures, RETRY))).toISOString();
      const isPermanent = error instanceof Misconfigured;
      return {
        ...before,
        failure: { count: failures, message: describeError(error), isPermanent, retryAt, inputs: config.inputs },
      };
    }
  }

  /**
   * Sends a requested test message or the next batch of alerts, if one is due, and returns the channel's new status.
   */
  async function sendIfDue(
    key: string,
    channel: NotificationChannel,
    config: ChannelConfig,
    pending: PendingAlert[],
    view: View,
  ): Promise<ChannelStatus> {
    const { metadata, spec } = channel;
    const latest = statuses.latest(NOTIFICATION_CHANNELS, key) ?? {};
    const before = latest.failure?.inputs === config.inputs ? latest : { ...latest, failure: undefined };
    const request = requestOf(channel);
    if (request !== undefined && request !== before.lastHandledRequest) {
      const item = {
        id: randomUUID(),
        kind: "NotificationChannel",
        namespace: metadata.namespace,
        name: metadata.name,
      };
      const test = compose(
        "Test",
        "",
        [{ ...item, at: isoTime(Date.now()), reason: "Test", message: "This is a test message" }],
        spec.template,
      );
      controller.wake(key);
      return { ...(await send(channel, config, test, before)), lastHandledRequest: request };
    }
    const batch = nextBatch(pending).slice(0, SENDERS[spec.type].maxItems);
    const first = batch[0]?.alert;
    if (!first || !view.reached(Date.parse(first.at) + durationMs(spec.groupWait))) return before;
    if (before.failure && !view.reached(Date.parse(before.failure.retryAt))) return before;
    const after = await send(
      channel,
      config,
      compose(first.event, first.group, batch.map(itemOf), spec.template),
      before,
    );
    if (!after.failure) outbox.markDone(key, batch);
    controller.wake(key);
    return after;
  }

  /**
   * Drops the alerts that have waited for a day, and returns the others. Otherwise a repaired channel would send alerts
   * from last month.
   */
  function dropStaleAlerts(key: string, channel: NotificationChannel, view: View): PendingAlert[] {
    const lifetime = STALE_MS + durationMs(channel.spec.groupWait);
    const { stale = [], fresh = [] } = Object.groupBy(outbox.pendingFor(key), ({ alert }) =>
      view.reached(Date.parse(alert.at) + lifetime) ? "stale" : "fresh",
    );
    if (stale.length === 0) return fresh;
    outbox.markDone(key, stale);
    count.inc({ type: channel.spec.type, result: "dropped" }, stale.length);
    log.error({ channel: key, alerts: stale.length }, "gave up on alerts that could not be delivered for a day");
    return fresh;
  }

  async function reconcile(key: string, view: View): Promise<void> {
    const channel = view.get(NOTIFICATION_CHANNELS, key);
    if (!channel) return outbox.markDone(key, outbox.pendingFor(key));
    const pending = dropStaleAlerts(key, channel, view);
    const config = configOf(channel, view);
    const status = isFault(config)
      ? { ...statuses.latest(NOTIFICATION_CHANNELS, key), failure: undefined, lastHandledRequest: requestOf(channel) }
      : await sendIfDue(key, channel, config, pending, view);
    const { failure, lastSentAt } = status;
    const failed = failure && (failure.isPermanent ? stalled : awaiting)("DeliveryFailed", failure.message);
    const fine = lastSentAt
      ? { reason: "Delivered", message: "The last message was delivered" }
      : { reason: "Configured", message: "Nothing has been sent yet" };
    statuses.set(NOTIFICATION_CHANNELS, channel, {
      ...status,
      conditions: readiness([config, failed].filter(isFault), fine),
    });
  }

  const controller = startController(leader, {
    name: "notifications",
    follows: NOTIFICATION_CHANNELS,
    concurrency: 64,
    reconcile,
  });
  // A message in flight is marked as done before the Lease is released, or the next leader would send it again.
  term.beforeHandover(controller.finish);
  outbox.watch(controller.wake);
}
