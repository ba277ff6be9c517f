import { type Http, retryAfterMs } from "../../../platform/net/http.ts";
import { Misconfigured, RateLimited, withoutSecrets } from "../../../platform/net/remote.ts";
import { pause } from "../../../runtime/backoff.ts";
import type { DnsClient, ProviderContext, ProviderType } from "./provider.ts";

const DEADLINE_MS = 90_000;
const LONGEST_WAIT_MS = 10_000;
const TRIES = 3;

/** Runs one operation against a provider: settings checked, one deadline, and no credential in any error. */
export async function operate(
  provider: ProviderType,
  context: ProviderContext,
  operation: (client: DnsClient) => Promise<void>,
): Promise<void> {
  checkSettings(provider, context);
  const signal = AbortSignal.any([context.signal, AbortSignal.timeout(DEADLINE_MS)]);
  try {
    await operation(provider.connect({ ...context, signal, http: retryingOn429(context.http, signal) }));
  } catch (error) {
    throw withoutSecrets(error, provider.type, Object.values(context.credentials));
  }
}

function checkSettings({ type, ...declared }: ProviderType, { credentials, options }: ProviderContext): void {
  const known = declared.options.map(({ key }) => key);
  for (const key of Object.keys(options).filter((given) => !known.includes(given))) {
    throw new Misconfigured(`spec.options.${key}: ${type} has no such option; it has ${known.join(", ") || "none"}`);
  }
  for (const { key, optional } of declared.options) {
    if (!optional && !options[key]) throw new Misconfigured(`spec.options.${key}: ${type} needs it`);
  }
  for (const { key, optional } of declared.credentials) {
    if (!optional && !credentials[key]) throw new Misconfigured(`${type} needs the key "${key}" in its Secret`);
  }
}

function retryingOn429(http: Http, signal: AbortSignal): Http {
  return async (request) => {
    for (let tries = 1; ; tries++) {
      const response = await http({ ...request, signal });
      if (response.status !== 429) return response;
      const wait = retryAfterMs(response);
      if (wait === undefined || wait > LONGEST_WAIT_MS || tries === TRIES)
        throw new RateLimited("too many requests", wait);
      await pause(wait, signal);
    }
  };
}
