import { Misconfigured, withoutSecrets } from "../../platform/net/remote.ts";
import type { Message, Sender, SenderContext } from "./sender.ts";

const DEADLINE_MS = 60_000;

/** What is wrong with a channel's Secret, if anything. It never shows a value. */
export function secretProblem({ type, keys }: Sender, secret: SenderContext["secret"]): string | undefined {
  const lacking = keys.find(({ key, optional }) => !optional && !secret[key]);
  if (lacking) return `${type} needs the key "${lacking.key}"`;
  const hasUrl = secret.url && keys.some(({ key }) => key === "url");
  return hasUrl && !/^https?:$/.test(URL.parse(secret.url ?? "")?.protocol ?? "")
    ? "url must be an http:// or https:// URL"
    : undefined;
}

/** Makes one attempt to send a message, with a deadline. An error never contains a value of the Secret. */
export async function deliver(sender: Sender, message: Message, context: SenderContext): Promise<void> {
  const { secret, http } = context;
  const problem = secretProblem(sender, secret);
  if (problem) throw new Misconfigured(problem);
  const signal = AbortSignal.any([context.signal, AbortSignal.timeout(DEADLINE_MS)]);
  try {
    await sender.send(message, { ...context, signal, http: (request) => http({ ...request, signal }) });
  } catch (error) {
    // A webhook's path or query is its password.
    const url = URL.parse(secret.url ?? "");
    const parts = url ? [url.pathname, url.password, ...url.searchParams.values()] : [];
    const hidden = Object.entries(secret).flatMap(([key, value]) => (key === "host" ? [] : value));
    throw withoutSecrets(error, sender.type, [...hidden, ...parts]);
  }
}
