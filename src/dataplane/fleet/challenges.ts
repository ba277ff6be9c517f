import { pause } from "../../runtime/backoff.ts";
import { type Row, rowId } from "../plan/rows.ts";
import type { Fleet } from "./fleet.ts";

interface Answer {
  domain: string;
  token: string;
  keyAuthorization: string;
}

const PATIENCE_MS = 30_000;

/**
 * Makes every ready proxy answer HTTP-01 challenges. Publishing resolves once they all do, to a function that withdraws
 * the answers.
 */
export function challengePublisher(fleet: Fleet): (answers: Answer[], signal: AbortSignal) => Promise<() => void> {
  /** Two orders that share an authorization share its token. */
  const users = new Map<string, number>();
  return async (answers, signal) => {
    const rows = answers.map(
      ({ token, domain, keyAuthorization }): Row => ({
        table: "challenges",
        key: token,
        value: { domain, keyAuthorization },
      }),
    );
    const ids = rows.map(({ table, key }) => rowId(table, key));
    for (const id of ids) users.set(id, (users.get(id) ?? 0) + 1);
    fleet.update(rows, []);
    const withdraw = (): void => {
      for (const id of ids) users.set(id, (users.get(id) ?? 1) - 1);
      fleet.update(
        [],
        ids.filter((id) => users.get(id) === 0 && users.delete(id)),
      );
    };
    for (const deadline = Date.now() + PATIENCE_MS; ; await pause(10, signal)) {
      const fault = fleet.delivery(ids);
      if (!fault) return withdraw;
      if (signal.aborted || Date.now() > deadline) {
        withdraw();
        throw new Error(`the proxies did not take the challenge: ${fault.message}`);
      }
    }
  };
}
