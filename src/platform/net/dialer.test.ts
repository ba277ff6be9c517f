import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:net";
import packet from "dns-packet";
import { expect, onTestFinished, test, vi } from "vitest";
import { freePort } from "../../../test/harness/name-server.ts";
import { describeError } from "../../runtime/errors.ts";
import { Dialer } from "./dialer.ts";
import { NameResolver } from "./resolver.ts";

// Loopback connects at once, so the distance to 127.0.0.4 is made here.
vi.mock("node:net", async (original) => {
  const net = await original();
  function connect(options) {
    const socket = new net.Socket();
    setTimeout(() => socket.destroyed || socket.connect(options), options.host === "127.0.0.4" ? 400 : 0);
    return socket;
  }
  return { ...net, connect };
});

const twoAddresses = () =>
  new Dialer(new NameResolver({ servers: [], hosts: "127.0.0.4 two.test\n127.0.0.5 two.test", resolvConf: "" }));

test("a slow first address wins over a second that refuses", async () => {
  const server = createServer();
  onTestFinished(() => server.close());
  await once(server.listen(0, "127.0.0.4"), "listening");
  const socket = await twoAddresses().tcp(
    { host: "two.test", port: server.address().port },
    AbortSignal.timeout(9_000),
  );
  expect(socket.remoteAddress).toBe("127.0.0.4");
  socket.destroy();
});

test("when every address refuses, the message names each", async () => {
  const endpoint = { host: "two.test", port: await freePort("127.0.0.4") };
  const message = await twoAddresses().tcp(endpoint, AbortSignal.timeout(9_000)).catch(describeError);
  for (const address of ["127.0.0.4", "127.0.0.5"]) expect(message).toContain(address);
});

test("names that are never answered hold up neither a search domain nor the hosts file", async () => {
  const server = createSocket("udp4", (query, { port, address }) => {
    const { id, questions } = packet.decode(query);
    const [{ name, type }] = questions;
    if (name.startsWith("silent")) return;
    const answers = name === "app.corp.test" && type === "A" ? [{ name, type, data: "127.0.0.6" }] : [];
    server.send(packet.encode({ type: "response", id, questions, answers }), port, address);
  });
  onTestFinished(() => server.close());
  await once(server.bind(0, "127.0.0.1"), "listening");
  const servers = [`127.0.0.1:${server.address().port}`];
  const resolver = new NameResolver({ servers, hosts: "127.0.0.7 nas", resolvConf: "search other.test corp.test" });
  let givenUp = 0;
  for (let n = 0; n < 8; n++) resolver.lookup(`silent${n}.test.`).catch(() => givenUp++);

  expect(await resolver.lookup("app")).toMatchObject([{ address: "127.0.0.6" }]);
  expect(await resolver.lookup("nas")).toMatchObject([{ address: "127.0.0.7" }]);
  expect(givenUp).toBe(0);
  resolver.dns.cancel();
});
