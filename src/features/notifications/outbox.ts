import { randomUUID } from "node:crypto";
import type { Alert } from "../../api/alert.ts";
import type { AlertDraft, Announce, Raise } from "../../api/alerting.ts";
import { CERTIFICATES } from "../../api/certificate.ts";
import { isVisibleFrom, type Kind, type Resource } from "../../api/kind.ts";
import { NOTIFICATION_CHANNELS, type NotificationChannel } from "../../api/notification-channel.ts";
import { keyOf, type ObjectName, referenceKey } from "../../api/object.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import { selects } from "../../api/selector.ts";
import { UPTIME_MONITORS } from "../../api/uptime-monitor.ts";
import type { Leader } from "../../platform/kube/controller.ts";

export interface PendingAlert {
  kind: Kind;
  subject: ObjectName;
  alert: Alert;
}

const KINDS_WITH_ALERTS: readonly Kind[] = [UPTIME_MONITORS, CERTIFICATES, NOTIFICATION_CHANNELS];
const MAX_PENDING = 50;

/**
 * The undelivered alerts, which are stored in objects' statuses. An alert is handed out for delivery only once the API
 * server has stored it.
 */
export class Outbox {
  readonly #waiting = new Map<string, { kind: Kind; key: string }>();
  readonly #leader: Leader;

  constructor(leader: Leader) {
    this.#leader = leader;
  }

  /**
   * Calls `wake` for each channel that has undelivered alerts, now and whenever an object with alerts for it changes.
   */
  watch(wake: (channel: string) => void): void {
    const { cache, term } = this.#leader;
    const note = (kind: Kind, key: string): void => {
      const alerts = cache.store.get(kind, key)?.status?.pendingAlerts ?? [];
      if (alerts.length > 0) this.#waiting.set(`${kind.kind}:${key}`, { kind, key });
      else this.#waiting.delete(`${kind.kind}:${key}`);
      for (const channel of new Set(alerts.flatMap((alert) => alert.channels))) wake(channel);
    };
    for (const kind of KINDS_WITH_ALERTS) for (const key of cache.store.keys(kind)) note(kind, key);
    cache.store.subscribe(({ collection, key }) => {
      for (const kind of KINDS_WITH_ALERTS) if (kind === collection) note(kind, key);
    }, term.signal);
  }

  readonly raise: Raise = (kind, resource, news) => {
    const channels = this.#leader.cache.store
      .all(NOTIFICATION_CHANNELS)
      .filter((channel) => channel.spec.events.includes(news.event) && this.#isSubscribed(channel, kind, resource));
    if (channels.length > 0) this.#add(kind, resource, news, channels);
  };

  /** An alert about the install belongs to no object, so it is stored in the status of each channel that gets it. */
  readonly announce: Announce = (news, namespaces) => {
    for (const channel of this.#leader.cache.store.all(NOTIFICATION_CHANNELS)) {
      const isAddressed = namespaces === "all" || namespaces.includes(channel.metadata.namespace ?? "");
      if (isAddressed && channel.spec.events.includes(news.event))
        this.#add(NOTIFICATION_CHANNELS, channel, news, [channel]);
    }
  };

  #add(kind: Kind, resource: Resource, news: AlertDraft, channels: NotificationChannel[]): void {
    const message = news.message.slice(0, 1_000).toWellFormed();
    const alert = {
      ...news,
      message,
      id: randomUUID(),
      at: new Date().toISOString(),
      channels: channels.map(({ metadata }) => keyOf(metadata)),
    };
    this.#leader.statuses.editAlerts(kind, keyOf(resource.metadata), (alerts) =>
      [...alerts, alert].slice(-MAX_PENDING),
    );
  }

  /** The alerts that a channel has yet to deliver, oldest first. */
  pendingFor(channel: string): PendingAlert[] {
    const { cache, statuses } = this.#leader;
    const pending = [...this.#waiting.values()].flatMap(({ kind, key }) => {
      const stored = cache.store.get(kind, key);
      const undelivered =
        statuses.latest(kind, key)?.pendingAlerts?.filter(({ channels }) => channels.includes(channel)) ?? [];
      const durable = undelivered.filter(({ id }) => stored?.status?.pendingAlerts?.some((alert) => alert.id === id));
      return stored ? durable.map((alert) => ({ kind, subject: stored.metadata, alert })) : [];
    });
    return pending.sort((a, b) => Date.parse(a.alert.at) - Date.parse(b.alert.at));
  }

  markDone(channel: string, done: readonly PendingAlert[]): void {
    for (const { kind, subject, alert } of done) {
      const without = (one: Alert): Alert =>
        one.id === alert.id ? { ...one, channels: one.channels.filter((key) => key !== channel) } : one;
      this.#leader.statuses.editAlerts(kind, keyOf(subject), (alerts) =>
        alerts.map(without).filter(({ channels }) => channels.length > 0),
      );
    }
  }

  /**
   * Whether a channel gets an object's alerts. It must be shared with the object's namespace. A monitor must also name
   * the channel or be selected by it, and for that its ProxyHost's labels count too.
   */
  #isSubscribed(channel: NotificationChannel, kind: Kind, { metadata }: Resource): boolean {
    const { store } = this.#leader.cache;
    if (!isVisibleFrom(channel, metadata.namespace)) return false;
    if (kind !== UPTIME_MONITORS) return true;
    const { notify = [], proxyHost } = store.get(UPTIME_MONITORS, keyOf(metadata))?.spec ?? {};
    if (notify.some((name) => referenceKey(metadata, name) === keyOf(channel.metadata))) return true;
    const host = proxyHost ? store.get(PROXY_HOSTS, referenceKey(metadata, proxyHost)) : undefined;
    const { monitorSelector } = channel.spec;
    return Boolean(monitorSelector && selects(monitorSelector, { ...host?.metadata.labels, ...metadata.labels }));
  }
}
