import { SECRETS, secretValues } from "../../../api/core.ts";
import type { DNSProvider } from "../../../api/dns-provider.ts";
import { keyOf } from "../../../api/object.ts";
import { Misconfigured } from "../../../platform/net/remote.ts";
import type { Store } from "../../../platform/store/store.ts";
import type { Audit } from "../../../runtime/audit.ts";
import { credentialsFor } from "./credentials.ts";
import { operate } from "./operate.ts";
import type { DnsClient, ProviderContext, TxtRecord } from "./provider.ts";
import { PROVIDER_TYPES } from "./registry.ts";

export interface GatewayOptions extends Omit<ProviderContext, "credentials" | "options"> {
  store: Store;
  audit: Audit;
}

interface Use {
  provider: DNSProvider;
  secret: string;
  purpose: string;
}

/** The options by which the types of DNSProvider are told where their API is. */
const ADDRESS_OPTIONS = ["url", "endpoint", "server"];

/** Every use of DNS credentials goes through here. They are read anew each time, and each use is recorded. */
export class DnsGateway {
  readonly #options: GatewayOptions;
  /** The last operation queued for each zone. */
  readonly #turns = new Map<string, Promise<unknown>>();

  constructor(options: GatewayOptions) {
    this.#options = options;
  }

  verify(provider: DNSProvider, secret: string): Promise<void> {
    return this.#use({ provider, secret, purpose: "verify" }, (client) => client.verify());
  }

  /**
   * Changes to one zone take turns, since some APIs replace a whole record set or zone. A zone at another address is
   * another zone, so a tenant's server that hangs does not delay changes at the real one.
   */
  change(provider: DNSProvider, action: "add" | "remove", record: TxtRecord): Promise<void> {
    const use = { provider, secret: credentialsFor(provider, record), purpose: `${action} TXT ${record.name}` };
    const { type, options } = provider.spec;
    const zone = JSON.stringify([type, record.zone, ...ADDRESS_OPTIONS.map((name) => options[name])]);
    const done = Promise.resolve(this.#turns.get(zone)).then(() => this.#use(use, (client) => client[action](record)));
    const turn = done
      .catch(() => undefined)
      .then(() => this.#turns.get(zone) === turn && this.#turns.delete(zone)) as Promise<unknown>;
    this.#turns.set(zone, turn);
    return done;
  }

  async #use({ provider, secret: name, purpose }: Use, operation: (client: DnsClient) => Promise<void>): Promise<void> {
    const { store, audit, ...context } = this.#options;
    const { metadata, spec } = provider;
    context.signal.throwIfAborted();
    const secret = store.get(SECRETS, keyOf({ namespace: metadata.namespace, name }));
    if (name && !secret) throw new Misconfigured(`Secret "${name}" does not exist`);
    const credentials = secret ? secretValues(secret) : {};
    let result = "failed";
    try {
      await operate(PROVIDER_TYPES[spec.type], { ...context, credentials, options: spec.options }, operation);
      result = "succeeded";
    } finally {
      const detail = `${purpose} at ${spec.type} with ${name ? `Secret ${name}` : "no Secret"}: ${result}`;
      if (spec.type !== "Manual")
        audit({ action: "dns-credential-use", actor: `DNSProvider ${keyOf(metadata)}`, detail });
    }
  }
}
