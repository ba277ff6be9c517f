import { pause } from "../../src/runtime/backoff.ts";
import { type Door, lastEcho, openSocket, Visitor } from "../visitor.ts";
import { standingDomain } from "./standing.ts";

export interface Harm {
  requests: number;
  failed: number;
  sockets: number;
  closed: number;
}

/** Edits go to the first 50 hosts, so half of these sockets are on hosts that change. */
const SOCKET_HOSTS = Array.from({ length: 20 }, (_, index) => index * 5);

/** While `work` runs, each door gets up to 50 requests a second, going round the hosts, and holds 20 WebSockets. */
export async function withBystanders<T>(doors: Door[], hosts: number, work: () => Promise<T>): Promise<[T, Harm]> {
  const sockets = await Promise.all(
    doors.flatMap((door) => SOCKET_HOSTS.map((index) => openSocket(door, standingDomain(index % hosts)))),
  );
  const done = new AbortController();
  let [requests, failed] = [0, 0];
  const visits = doors.map(async (door) => {
    const visitor = new Visitor(door, standingDomain(0));
    while (!done.signal.aborted) {
      if ((await visitor.ask(standingDomain(requests++ % hosts))).status !== 200) failed++;
      await pause(20);
    }
    await visitor.close();
  });
  const result = await work().finally(() => done.abort());
  await Promise.all(visits);
  const closed = (await Promise.all(sockets.map(lastEcho))).filter((isAlive) => !isAlive).length;
  return [result, { requests, failed, sockets: sockets.length, closed }];
}
