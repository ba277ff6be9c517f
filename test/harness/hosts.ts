import { once } from "node:events";
import { WebSocket } from "ws";
import { PROXY_HOSTS } from "../../src/api/proxy-host.ts";

/** A host's spec without a certificate or monitor to wait for, in front of the tenant's Service `app`. */
export function plainSpec(tenant, spec = {}) {
  const upstream = spec.redirect || spec.respond || spec.upstreams ? undefined : { service: "app" };
  return { domains: [tenant.domain()], upstream, tls: { enabled: false }, monitor: false, ...spec };
}

/** Adds such a host, and returns its URL once it is Ready. */
export async function serve(tenant, spec = {}, name = "app") {
  const host = await tenant.add(PROXY_HOSTS, name, plainSpec(tenant, { domains: [tenant.domain(name)], ...spec }));
  return host.status.url.replace(/:\d+$/, "");
}

/** What comes back for one message on a WebSocket to a plain URL. */
export async function echoOverWebSocket(charon, url, message) {
  const { host, pathname } = new URL(url);
  const { address, port } = charon.cluster.http;
  const socket = new WebSocket(`ws://${address}:${port}${pathname}`, { headers: { host } });
  await once(socket, "open");
  socket.send(message);
  const [reply] = await once(socket, "message");
  socket.terminate();
  return String(reply);
}

/** Request options for a client that the trusted front proxy names. */
export function forwardedFor(client, options = {}) {
  return { ...options, from: "127.0.0.2", headers: { ...options.headers, "x-forwarded-for": client } };
}
