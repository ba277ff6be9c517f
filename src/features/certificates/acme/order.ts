import { z } from "zod";
import { MINUTE } from "../../../api/units.ts";
import { jsonOf, retryAfterMs } from "../../../platform/net/http.ts";
import { backoffMs, pause } from "../../../runtime/backoff.ts";
import type { AcmeClient } from "./client.ts";
import { AcmeError, OrderFailed, type Problem, problemDocument, problemsIn } from "./problem.ts";

const orderSchema = z.object({
  status: z.string(),
  authorizations: z.array(z.string()).nullish(),
  finalize: z.string(),
  certificate: z.string().optional(),
  error: problemDocument.nullish(),
});

const authorizationSchema = z.object({
  status: z.string(),
  identifier: z.object({ value: z.string() }),
  wildcard: z.boolean().optional(),
  challenges: z.array(
    z.object({
      type: z.string(),
      url: z.string(),
      status: z.string(),
      token: z.string().optional(),
      error: problemDocument.nullish(),
    }),
  ),
});

type Authorization = z.output<typeof authorizationSchema>;

export interface Challenge {
  /** Without a wildcard's `*.`. */
  domain: string;
  token: string;
  keyAuthorization: string;
}

export interface Solver {
  type: "http-01" | "dns-01";
  /** Publishes the answers, runs `validate`, and takes them down however that ends. */
  whileAnswering(challenges: Challenge[], validate: () => Promise<void>): Promise<void>;
}

export interface Session {
  client: AcmeClient;
  signal: AbortSignal;
}

const POLL = { baseMs: 50, maxMs: 3_000 };
const TIMEOUT_MS = 10 * MINUTE;

/** Returns the order's URL. `replaces` marks it as a renewal, which CAs exempt from their limits. */
export async function placeOrder(
  { client, signal }: Session,
  { names, profile, replaces }: { names: string[]; profile?: string; replaces?: string },
): Promise<string> {
  const { newOrder, renewalInfo } = await client.directory();
  const order = { identifiers: names.map((value) => ({ type: "dns", value })), profile: profile || undefined };
  const { headers } = await client
    .post(newOrder, { ...order, replaces: renewalInfo && replaces }, signal)
    .catch((error: unknown) => {
      // CAs differ in how they refuse a `replaces` that is used up or another account's.
      const mayBeReplaces = renewalInfo && replaces && error instanceof AcmeError && ![429, 503].includes(error.status);
      if (!mayBeReplaces) throw error;
      return client.post(newOrder, order, signal);
    });
  if (!headers.location) throw new Error("the CA did not say where the order is");
  return headers.location;
}

/** Takes an order from whatever state it is in to its PEM chain, so one that was interrupted can be taken up again. */
export async function completeOrder(session: Session, url: string, solver: Solver, csr: string): Promise<string> {
  const { client, signal } = session;
  const poll = (...busy: string[]): Promise<z.output<typeof orderSchema>> => settled(session, url, orderSchema, busy);
  let order = await poll().catch(failIfFinal);
  if (order.status === "pending" || order.status === "invalid") {
    await authorize(session, order.authorizations ?? [], solver);
    order = await poll("pending");
  }
  if (order.status === "ready") await client.post(order.finalize, { csr }, signal).catch(failIfFinal);
  if (order.status !== "valid") order = await poll("ready", "processing");
  if (order.status === "valid" && order.certificate)
    return (await client.post(order.certificate, undefined, signal)).text;
  throw new OrderFailed(order.error ? problemsIn(order.error) : [{ type: "", detail: `the order is ${order.status}` }]);
}

/** Turns a final refusal, such as for an expired order or a CSR that the CA will not sign, into OrderFailed. */
function failIfFinal(error: unknown): never {
  const isFinal = error instanceof AcmeError && error.status >= 400 && error.status < 500 && error.status !== 429;
  throw isFinal ? new OrderFailed(error.problems, error.status) : error;
}

async function authorize(session: Session, urls: string[], solver: Solver): Promise<void> {
  const { client, signal } = session;
  const open: (Challenge & { url: string; start?: string })[] = [];
  const failed: Problem[] = [];
  for (const url of urls) {
    const authorization = await settled(session, url, authorizationSchema, []).catch(failIfFinal);
    const domain = authorization.identifier.value;
    const challenge = authorization.challenges.find(({ type }) => type === solver.type);
    if (authorization.status !== "pending") failed.push(...problemsOf(authorization));
    else if (!challenge?.token)
      failed.push({ type: "unsupportedChallenge", detail: `the CA offers no ${solver.type}`, domain });
    else {
      const { token, status } = challenge;
      const keyAuthorization = await client.keyAuthorization(token);
      open.push({ url, domain, token, keyAuthorization, start: status === "pending" ? challenge.url : undefined });
    }
  }
  if (failed.length === 0 && open.length > 0) {
    await solver.whileAnswering(open, async () => {
      for (const { start } of open) if (start) await client.post(start, {}, signal);
      for (const { url } of open)
        failed.push(...problemsOf(await settled(session, url, authorizationSchema, ["pending", "processing"])));
    });
  }
  if (failed.length > 0) throw new OrderFailed(failed);
}

function problemsOf({ status, identifier, wildcard, challenges }: Authorization): Problem[] {
  if (status === "valid") return [];
  const domain = `${wildcard ? "*." : ""}${identifier.value}`;
  const error = challenges.find((challenge) => challenge.error)?.error;
  return error ? problemsIn(error, domain) : [{ type: "", detail: `the authorization is ${status}`, domain }];
}

/** Reads a resource until its status is none of `busy`. */
async function settled<T extends { status: string }>(
  { client, signal }: Session,
  url: string,
  schema: z.ZodType<T>,
  busy: string[],
): Promise<T> {
  const deadline = Date.now() + TIMEOUT_MS;
  for (let polls = 1; ; polls++) {
    const response = await client.post(url, undefined, signal);
    const { data } = schema.safeParse(jsonOf(response));
    if (!data) throw new Error(`the CA's answer from ${url} is not what ACME prescribes`);
    if (!busy.includes(data.status)) return data;
    const wait = Math.max(retryAfterMs(response) ?? 0, backoffMs(polls, POLL));
    if (Date.now() > deadline) throw new Error(`the CA is still ${data.status} after ten minutes`);
    await pause(Math.min(wait, TIMEOUT_MS), signal);
    signal.throwIfAborted();
  }
}
