import { expect, test } from "vitest";
import { DAY, isoTime, SECOND } from "../../api/units.ts";
import { announcement } from "./announcement.ts";
import { enterState, uptimeIn } from "./history.ts";

const at = (ms, state) => ({ at: isoTime(ms), state });

test("maintenance and the time in which nobody checked count for neither side", () => {
  const history = [at(0, "Up"), at(5 * DAY, "Maintenance"), at(7 * DAY, "Down"), at(8 * DAY, "Paused")];
  expect(uptimeIn([DAY, 10 * DAY], history, [])).toBe(4 / 5);
  expect(uptimeIn([DAY, 10 * DAY], history, [[2 * DAY, 6 * DAY]])).toBe(1 / 2);
  expect(uptimeIn([9 * DAY, 10 * DAY], history, [])).toBeUndefined();
});

test("old transitions go, except the one that says how the 30 days began", () => {
  const history = [at(0, "Down"), at(DAY, "Up")];
  expect(enterState({ state: "Up", history }, "Down", undefined, 40 * DAY).history).toEqual([
    history[1],
    at(40 * DAY, "Down"),
  ]);
});

test("flapping ends when the state has held for ten intervals", () => {
  const history = Array.from({ length: 7 }, (_, n) => at(n * 10 * SECOND, n % 2 ? "Down" : "Up"));
  const after = (seconds) =>
    announcement({ state: "Up", history, announced: "Flapping" }, 10 * SECOND, (60 + seconds) * SECOND);
  expect([after(99), after(100)]).toEqual(["Flapping", "Up"]);
});
