import { onTestFinished } from "vitest";
import { deliver } from "../../src/features/notifications/deliver.ts";
import { SENDERS } from "../../src/features/notifications/registry.ts";
import { Dialer } from "../../src/platform/net/dialer.ts";
import { createHttp } from "../../src/platform/net/http.ts";
import { NameResolver } from "../../src/platform/net/resolver.ts";
import { Trust } from "../../src/platform/net/trust.ts";
import { startMock } from "../harness/mock-server.ts";
import { startSmtp } from "../harness/smtp.ts";
import { SERVICES, TOKEN } from "./services.ts";

export const ITEM = {
  id: "alert-1",
  kind: "UptimeMonitor",
  namespace: "shop",
  name: "wiki",
  at: "2026-01-02T03:04:05Z",
  reason: "BadStatus",
  message: "answered 502",
};

export const MESSAGE = {
  id: "message-1",
  event: "MonitorDown",
  severity: "critical",
  title: "shop/wiki is down",
  text: "shop/wiki: answered 502",
  group: "10.0.0.7",
  items: [ITEM],
};

/** `send(changes to the message, changes to the Secret, signal)`. */
function sender(type, secret, roots = []) {
  const hosts = "127.0.0.1 localhost mail.test";
  const dialer = new Dialer(new NameResolver({ servers: ["127.0.0.1:9"], hosts, resolvConf: "" }));
  const context = { dialer, http: createHttp(dialer), trust: new Trust().publicAnd(roots) };
  return (message = {}, values = {}, signal = new AbortController().signal) =>
    deliver(SENDERS[type], { ...MESSAGE, ...message }, { ...context, secret: { ...secret, ...values }, signal });
}

/** A sender and its strict mock, for the length of a test. `answer` replaces the mock's. */
export async function httpChannel(type, answer) {
  const service = SERVICES[type];
  const seen = [];
  function strictly(request) {
    if (request.method !== "POST" || !service.admits(request)) return { status: 403 };
    seen.push(service.read(request).replaceAll("\u200b", ""));
    return { status: 200 };
  }
  const mock = await startMock((request) => {
    try {
      return (answer ?? strictly)(request);
    } catch (error) {
      return { status: 400, ...service.error(error.message) };
    }
  });
  onTestFinished(mock.stop);
  return { ...mock, send: sender(type, service.secret(mock.url)), seen: () => seen };
}

export async function mailChannel({ trusted = true, ...options } = {}) {
  const smtp = await startSmtp({ password: TOKEN, ...options });
  onTestFinished(smtp.stop);
  const send = sender("Email", { ...smtp.secret, to: "ops@example.com" }, trusted ? [smtp.ca] : []);
  return { ...smtp, send, seen: () => smtp.mails.map(({ subject, text }) => `${subject}\n${text}`) };
}
