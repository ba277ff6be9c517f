import { hash } from "node:crypto";
import { keyOf } from "../../api/object.ts";
import type { PendingAlert } from "./outbox.ts";
import type { Item, Message } from "./sender.ts";
import { PLACEHOLDER } from "./template.ts";

const WORDING: Record<Message["event"], { severity: Message["severity"]; one: string; many: string }> = {
  MonitorDown: { severity: "critical", one: "is down", many: "monitors are down" },
  MonitorUp: { severity: "resolved", one: "is up again", many: "monitors are up again" },
  CertificateExpiring: {
    severity: "warning",
    one: "has a certificate that is running out",
    many: "certificates are running out",
  },
  CertificateFailed: { severity: "warning", one: "has a certificate problem", many: "certificates have problems" },
  BreakGlass: { severity: "critical", one: "Break-glass was used", many: "" },
  UserLocked: { severity: "warning", one: "A user is locked out", many: "" },
  Test: { severity: "info", one: "works: this is a test from Charon", many: "" },
};

const DEFAULT_TEMPLATE = "{{namespace}}/{{name}}: {{message}}";

/**
 * The alerts for the next message: the oldest, and those with the same event and group. Only each object's first
 * waiting alert can join, so that an object's alerts stay in order.
 */
export function nextBatch(pending: readonly PendingAlert[]): PendingAlert[] {
  const heads = Map.groupBy(pending, ({ kind, subject }) => `${kind.kind}:${keyOf(subject)}`);
  const { event, group } = pending[0]?.alert ?? {};
  return [...heads.values()].flatMap(([head]) =>
    head && head.alert.event === event && head.alert.group === group ? head : [],
  );
}

export function itemOf({ kind, subject, alert: { id, at, reason, message } }: PendingAlert): Item {
  return { id, kind: kind.kind, namespace: subject.namespace, name: subject.name, at, reason, message };
}

export function compose(event: Message["event"], group: string, items: Item[], template: string): Message {
  const { severity, one, many } = WORDING[event];
  const [first] = items;
  const isAboutInstall = event !== "Test" && first?.kind === "NotificationChannel";
  const singleTitle = isAboutInstall
    ? one
    : first && `${keyOf(first)} ${first.reason === "Flapping" ? "is flapping" : one}`;
  // Placeholders are replaced in one pass, so that one inside a value stays text.
  const line = (item: Item): string => {
    const values: Record<string, string | undefined> = { ...item, event, group };
    return (template || (isAboutInstall ? "{{message}}" : DEFAULT_TEMPLATE)).replace(
      PLACEHOLDER,
      (_, name: string) => values[name.trim()] ?? "",
    );
  };
  return {
    id: hash("sha256", items.map(({ id }) => id).join()).slice(0, 32),
    event,
    severity,
    title: items.length === 1 && singleTitle ? singleTitle : `${items.length} ${many}${group && ` behind ${group}`}`,
    text: items.map(line).join("\n"),
    group,
    items,
  };
}
