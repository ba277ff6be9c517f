import * as fc from "fast-check";
import { expect, test } from "vitest";
import { CHARON_USERS } from "../../../api/charon-user.ts";
import { UPTIME_MONITORS } from "../../../api/uptime-monitor.ts";
import { Store } from "../../../platform/store/store.ts";
import { monitorsFor } from "./monitors.ts";
import { upstreamGroups } from "./upstream-groups.ts";
import { upstreamHostsFor } from "./upstream-hosts.ts";

const users = [{ role: "Admin" }, { role: "User", access: { default: "Deny", except: ["home/wiki"] } }].map((spec) => ({
  spec: CHARON_USERS.spec.parse({ email: "a@example.test", ...spec }),
}));
const change = fc.record({
  name: fc.constantFrom("a", "b", "c"),
  proxyHost: fc.constantFrom("wiki", "shop"),
  state: fc.constantFrom("Up", "Down", "Paused", "deleted"),
  upstreamHost: fc.constantFrom("nas", "pi", undefined),
});

test("after any changes, each user's groups are those of the monitors that they see now", async () => {
  const property = fc.property(fc.array(fc.array(change)), (rounds) => {
    const store = new Store();
    const portal = { store, upstreamGroups: upstreamGroups(store), gaps: () => [], heartbeats: () => undefined };
    for (const round of rounds) {
      for (const { name, proxyHost, ...status } of round) {
        if (status.state === "deleted") store.delete(UPTIME_MONITORS, `home/${name}`);
        else store.put(UPTIME_MONITORS, { metadata: { namespace: "home", name }, spec: { proxyHost }, status });
      }
      for (const user of users) {
        const running = monitorsFor(portal, user).filter((row) => row.upstreamHost && row.state !== "Paused");
        const summary = (host, rows) => `${host}: ${rows.map(({ key, state }) => `${key} ${state}`).sort()}`;
        const wanted = [...Map.groupBy(running, (row) => row.upstreamHost)].map(([host, rows]) => summary(host, rows));
        const groups = upstreamHostsFor(portal, user).map(({ host, monitors }) => summary(host, monitors));
        expect(groups.sort()).toEqual(wanted.sort());
      }
    }
  });
  await fc.assert(property, { seed: 1 });
});
