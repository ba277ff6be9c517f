import { z } from "zod";

const fields = {
  type: z.string().default(""),
  detail: z.string().default(""),
  identifier: z.object({ value: z.string() }).nullish(),
};

export const problemDocument = z.object({ ...fields, subproblems: z.array(z.object(fields)).nullish() });

export type ProblemDocument = z.output<typeof problemDocument>;

/** One error that the CA reported. It may concern a single name. */
export interface Problem {
  /** As in RFC 8555 section 6.7, without the URN: `caa`, `rateLimited`. */
  type: string;
  detail: string;
  domain?: string;
}

export function problemsIn(document: ProblemDocument, domain?: string): Problem[] {
  return (document.subproblems?.length ? document.subproblems : [document]).map(({ type, detail, identifier }) => ({
    type: type.replace("urn:ietf:params:acme:error:", ""),
    detail: detail.trim().slice(0, 500) || type || "it gave no reason",
    domain: identifier?.value ?? domain,
  }));
}

/** The CA refused a request. */
export class AcmeError extends Error {
  readonly problems: Problem[];
  readonly status: number;
  readonly retryAfterMs: number | undefined;

  constructor(problems: Problem[], status = 0, retryAfterMs?: number) {
    super(problems.map(({ detail }) => detail).join("; "));
    this.problems = problems;
    this.status = status;
    this.retryAfterMs = retryAfterMs;
  }
}

/** The order has failed for good, and only a new one can succeed. */
export class OrderFailed extends AcmeError {}

export function isProblem(error: unknown, type: string): boolean {
  return error instanceof AcmeError && error.problems.some((problem) => problem.type === type);
}
