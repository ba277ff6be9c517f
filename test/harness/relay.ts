import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { connect, createServer } from "node:tls";

/** Passes bytes to and from the cluster's real API server, and misbehaves as networks do. */
export async function startRelay(cluster) {
  const { hostname: host, port } = new URL(cluster.connection.server);
  const [cert, key] = ["crt", "key"].map((type) => readFileSync(join(cluster.dir, "pki", `apiserver.${type}`)));
  const links = new Set();
  const requests = [];
  let isCut = false;
  let gate;
  let received = 0;

  const server = createServer({ cert, key }, (near) => {
    if (isCut) return near.destroy();
    const far = connect({ host, port: Number(port), ca: cert });
    const link = { near, path: "", isSilent: false };
    links.add(link);
    near.on("data", async (bytes) => {
      const path = /^GET (\S+) HTTP/.exec(bytes)?.[1];
      if (path) {
        link.path = path;
        requests.push(path);
      }
      if (gate?.pattern.test(link.path)) await gate.opened;
      if (!link.isSilent) far.write(bytes);
    });
    far.on("data", (bytes) => {
      received += bytes.length;
      if (!link.isSilent) near.write(bytes);
    });
    far.on("close", () => link.isSilent || near.destroy());
    near.on("close", () => {
      links.delete(link);
      far.destroy();
    });
    for (const socket of [near, far]) socket.on("error", () => undefined);
  });
  await once(server.listen(0, host), "listening");

  const isWatch = (path) => path.includes("watch=true");
  const about = ({ plural }, paths) => paths.filter((path) => path.includes(`/${plural}?`));
  const relay = {
    connection: { ...cluster.connection, server: `https://${host}:${server.address().port}` },
    /** The path of every GET so far. */
    requests,
    /** How many bytes the API server has sent so far. */
    received: () => received,
    lists: (kind) => about(kind, requests).filter((path) => !isWatch(path)).length,
    watches: (kind) => about(kind, requests).filter(isWatch).length,
    openWatches: (kind) =>
      about(
        kind,
        [...links].map(({ path }) => path),
      ).filter(isWatch).length,
    /** The open watches carry nothing more, and are never closed. */
    silenceWatches() {
      for (const link of links) link.isSilent ||= isWatch(link.path);
    },
    /** Requests for matching paths wait until the returned function is called. */
    hold(pattern) {
      const { promise: opened, resolve } = Promise.withResolvers();
      gate = { pattern, opened };
      return resolve;
    },
    cut() {
      isCut = true;
      for (const { near } of links) near.destroy();
    },
    mend() {
      isCut = false;
    },
    stop() {
      relay.cut();
      server.close();
    },
  };
  return relay;
}
