import type { Http } from "../../platform/net/http.ts";
import { describeError } from "../../runtime/errors.ts";
import type { Challenge, Solver } from "./acme/order.ts";
import type { RecordProgress } from "./progress.ts";

export interface HttpSolverTools {
  /** Resolves once every ready proxy answers the challenges. The result is a function that withdraws them. */
  publish: (challenges: Challenge[], signal: AbortSignal) => Promise<() => void>;
  http: Http;
  httpPort: (domain: string) => number;
}

const SELF_CHECK_MS = 3_000;

/** The operator's own check of a challenge is only reported. Split DNS or no hairpin NAT must not stop an order. */
export function httpSolver(
  { publish, http, httpPort }: HttpSolverTools,
  note: RecordProgress,
  signal: AbortSignal,
): Solver {
  async function selfCheckErrors({ domain, token, keyAuthorization }: Challenge): Promise<string[]> {
    const url = `http://${domain}:${httpPort(domain)}/.well-known/acme-challenge/${token}`;
    try {
      const { status, text } = await http({ url, signal: AbortSignal.timeout(SELF_CHECK_MS) });
      return text.trim() === keyAuthorization ? [] : [`${domain}: another server answered ${status}`];
    } catch (error) {
      return [`${domain}: ${describeError(error)}`];
    }
  }

  return {
    type: "http-01",
    async whileAnswering(challenges, validate): Promise<void> {
      const withdraw = await publish(challenges, signal);
      const checked = Promise.all(challenges.map(selfCheckErrors)).then((found) => {
        const message = `The operator could not fetch the challenge itself (${found.flat().join("; ")})`;
        note({ selfCheck: found.flat().length > 0 ? { reason: "ChallengeUnreachable", message } : undefined });
      });
      await validate().finally(() => void checked.then(withdraw));
    },
  };
}
