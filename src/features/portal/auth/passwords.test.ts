import { hashSync } from "bcryptjs";
import { expect, test } from "vitest";
import { PasswordHasher, TooBusy } from "./passwords.ts";

/** Takes a place for each address and keeps it until `release`. `refused` resolves after that. */
function occupy(hasher: PasswordHasher, addresses: string[]): { release: () => void; refused: Promise<number> } {
  const { promise, resolve } = Promise.withResolvers<void>();
  const attempts = Promise.allSettled(addresses.map((from) => hasher.withPlace(from, () => promise)));
  return {
    release: resolve,
    refused: attempts.then((all) => all.filter(({ status }) => status === "rejected").length),
  };
}

const admit = (hasher: PasswordHasher, from: string): Promise<string> => hasher.withPlace(from, async () => "admitted");

test("a flood from one IPv6 network is refused, and leaves room for other clients", async () => {
  const hasher = new PasswordHasher();
  const flood = occupy(
    hasher,
    Array.from({ length: 500 }, (_, i) => `2001:db8::${i}`),
  );
  await expect(admit(hasher, "2001:db8::ffff")).rejects.toThrow(TooBusy);
  expect(await admit(hasher, "2001:db8:0:1::1")).toBe("admitted");
  flood.release();
  expect(await flood.refused).toBe(460);
  expect(await admit(hasher, "2001:db8::ffff")).toBe("admitted");
});

test("a flood from many addresses is bounded too", async () => {
  const flood = occupy(
    new PasswordHasher(),
    Array.from({ length: 250 }, (_, i) => `192.0.2.${i}`),
  );
  flood.release();
  expect(await flood.refused).toBe(50);
});

test("a client's hash does not wait for the whole of another's queue", async () => {
  const [hasher, hash] = [new PasswordHasher(), hashSync("right", 4)];
  const order: string[] = [];
  const clients = [...Array.from({ length: 20 }, () => "192.0.2.1"), "192.0.2.2"];
  await Promise.all(clients.map((from) => hasher.verify("wrong", { hash }, from).then(() => order.push(from))));
  expect(order.indexOf("192.0.2.2")).toBe(2);
});
