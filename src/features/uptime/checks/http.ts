import { type IncomingMessage, request } from "node:http";
import type { Socket } from "node:net";
import { unlessAborted } from "../../../platform/net/dialer.ts";
import { TENANT_MONITOR_HEADER } from "../../../runtime/tenant-requests.ts";
import { expectBody, expectStatus, readsBody } from "./expectations.ts";
import { Failure, type Visit } from "./visit.ts";

interface Step {
  url: URL;
  method: string;
  body: string;
  headers: Record<string, string>;
}

const REDIRECT_LIMIT = 10;
const REDIRECTS = [301, 302, 303, 307, 308];
const BODY_LIMIT = 2 ** 20;

/** The monitor's own headers, by lower-case name. */
export function ownHeaders({ target: { spec, secretHeaders } }: Visit): Record<string, string> {
  const given = Object.entries({ ...spec.request.headers, ...secretHeaders });
  return Object.fromEntries(given.map(([name, value]) => [name.toLowerCase(), value]));
}

/** Sends one request, and resolves with the head of the response, which may be a protocol upgrade. */
export function exchange(
  socket: Socket,
  { url, method, body, headers }: Step,
  signal: AbortSignal,
): Promise<IncomingMessage> {
  const answer = new Promise<IncomingMessage>((resolve, reject) => {
    const all = { host: url.host, "user-agent": "Charon uptime monitor", accept: "*/*", ...headers };
    // Node sets no Content-Length by itself for the body of a GET, DELETE or OPTIONS.
    const length = (body || "content-length" in headers) && { "content-length": Buffer.byteLength(body) };
    request(
      { method, path: url.pathname + url.search, headers: { ...all, ...length }, createConnection: () => socket },
      resolve,
    )
      .on("upgrade", resolve)
      .on("error", reject)
      .end(body || undefined);
  });
  return unlessAborted(answer, signal);
}

export async function checkHttp(visit: Visit): Promise<void> {
  const { target } = visit;
  const { method, body, followRedirects } = target.spec.request;
  const start = new URL(target.url);
  let step: Step = { url: start, method, body, headers: ownHeaders(visit) };
  for (let hops = 0; hops <= REDIRECT_LIMIT; hops++) {
    // A check can match on the body, so Charon's metrics ports must know whose it is.
    if (!target.inReleaseNamespace) step.headers[TENANT_MONITOR_HEADER] = "1";
    let answer = await exchange(await visit.connect(step.url), step, visit.signal);
    if (answer.headers["charon-gate"] && target.site) {
      // The app may be well, but no visitor can reach it.
      if (answer.headers["charon-gate"] === "ForwardAuth" && answer.statusCode === 503)
        throw new Failure("AuthServiceDown", "The host's auth service gives no usable answer, so nobody gets in");
      const behind = await askBehindGates(visit, step);
      // A redirect may have led to another host's gate, for which the proxy gives this monitor 404.
      if (behind.statusCode !== 404 || step.url.hostname === start.hostname) answer = behind;
    }
    const { statusCode = 0, headers } = answer;
    visit.status = statusCode;
    if (followRedirects && headers.location && REDIRECTS.includes(statusCode)) {
      step = redirected(step, statusCode, headers.location);
      continue;
    }
    expectStatus(target, statusCode);
    expectBody(target, await unlessAborted(readBody(answer, readsBody(target)), visit.signal));
    return;
  }
  throw new Failure("TooManyRedirects", `More than ${REDIRECT_LIMIT} redirects`);
}

/**
 * Repeats a request that one of Charon's gates refused, since that says nothing about the app. It goes to the proxy's
 * control listener, which skips the gates and authenticates the operator by mutual TLS.
 */
async function askBehindGates({ network, target, signal }: Visit, step: Step): Promise<IncomingMessage> {
  const probe = `${target.site} ${step.url.protocol.slice(0, -1)}`;
  const headers = { ...step.headers, host: step.url.host, "charon-probe": probe };
  const answer = await exchange(await network.control(signal), { ...step, headers }, signal);
  if (answer.headers["charon-gate"]) throw new Failure("RouteClosed", "The proxy lets nobody through to the app");
  return answer;
}

/**
 * The request that follows a redirect. Any of the monitor's headers may be a credential, so all are dropped for good
 * once a redirect leaves the origin.
 */
function redirected(step: Step, status: number, location: string): Step {
  const url = URL.parse(location, step.url.href);
  if (!url || !/^https?:$/.test(url.protocol)) throw new Failure("BadRedirect", "The redirect leads to no HTTP URL");
  const becomesGet = status === 303 ? step.method !== "HEAD" : status < 303 && step.method === "POST";
  const headers = url.origin === step.url.origin ? step.headers : {};
  return becomesGet ? { url, headers, method: "GET", body: "" } : { ...step, url, headers };
}

async function readBody(answer: IncomingMessage, needsContent: boolean): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of answer as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > BODY_LIMIT && needsContent)
      throw new Failure("BodyTooLarge", "The body is over the 1 MiB that can be checked");
    if (size > BODY_LIMIT) break;
    if (needsContent) chunks.push(chunk);
  }
  return needsContent ? decoderFor(answer).decode(Buffer.concat(chunks)) : "";
}

function decoderFor({ headers }: IncomingMessage): InstanceType<typeof TextDecoder> {
  try {
    return new TextDecoder(/charset="?([-\w]+)/i.exec(headers["content-type"] ?? "")?.[1]);
  } catch {
    return new TextDecoder();
  }
}
