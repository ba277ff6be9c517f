import { expect, test } from "vitest";
import { Ledger } from "./ledger.ts";

const ends = (ledger) => ledger.versions.map(({ until }) => until);

function write(ledger, name, stamp, at) {
  ledger.written(ledger.begin(name, {}, at), stamp, at + 1);
}

test("a version is in force until a later one of the same name is acknowledged", () => {
  const ledger = new Ledger();
  write(ledger, "other", { uid: "o", generation: 1 }, 0);
  for (const generation of [1, 2, 3]) write(ledger, "a", { uid: "u", generation }, generation * 10);
  ledger.acknowledge({ uid: "u", generation: 1 }, 40);
  ledger.acknowledge({ uid: "u", generation: 2 }, 50);
  expect(ends(ledger)).toEqual([Infinity, 50, Infinity, Infinity]);
});

test("an object made anew is acknowledged only by its own status, even one that overtakes the write's answer", () => {
  const ledger = new Ledger();
  write(ledger, "a", { uid: "old", generation: 5 }, 0);
  const anew = ledger.begin("a", {}, 10);
  ledger.acknowledge({ uid: "old", generation: 5 }, 11);
  ledger.acknowledge({ uid: "new", generation: 1 }, 12);
  ledger.written(anew, { uid: "new", generation: 1 }, 13);
  expect(ends(ledger)).toEqual([13, Infinity]);
});

test("rest ends what was deleted", () => {
  const ledger = new Ledger();
  for (const name of ["kept", "deleted"]) write(ledger, name, { uid: name, generation: 1 }, 0);
  ledger.settle((name) => name === "kept", 9);
  expect(ends(ledger)).toEqual([Infinity, 9]);
});
