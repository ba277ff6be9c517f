import { SECRETS, secretText, secretValues } from "../../api/core.ts";
import { keyOf, nameOf } from "../../api/object.ts";
import type { CertificateSettings, Issuer } from "../../api/settings/certificates.ts";
import type { Leader } from "../../platform/kube/controller.ts";
import { ensureSecret } from "../../platform/kube/own-secret.ts";
import type { Http } from "../../platform/net/http.ts";
import { generateKey } from "../../platform/pki/keys.ts";
import type { View } from "../../platform/store/view.ts";
import { AcmeClient } from "./acme/client.ts";
import { AcmeError } from "./acme/problem.ts";

interface Options {
  settings: CertificateSettings;
  /** The Secret that holds a key for each issuer. */
  secret: string;
  /** A client that trusts these roots too. */
  httpTrusting: (roots: string) => Http;
}

/** One ACME account for each issuer. A CA hears of it only when the first certificate is ordered. */
export class Accounts {
  readonly #clients = new Map<string, { key: string; client: AcmeClient }>();
  readonly #leader: Leader;
  readonly #options: Options;

  constructor(leader: Leader, options: Options) {
    this.#leader = leader;
    this.#options = options;
    const names = Object.keys(options.settings.issuers);
    if (names.length === 0) return;
    ensureSecret(leader, options.secret, async (current) => {
      // The keys of issuers that have left the chart stay, in case they return.
      const values = { ...current };
      for (const name of names) values[`${name}.key`] ||= await generateKey("ECDSA256");
      return values;
    });
  }

  /** Undefined until the key is safely in its Secret. */
  clientOf(issuer: Issuer, view: View): AcmeClient | undefined {
    const key = secretText(view.get(SECRETS, this.#options.secret), `${issuer.name}.key`);
    if (!key) return undefined;
    const known = this.#clients.get(issuer.name);
    if (known?.key === key) return known.client;
    const binding = this.bindingSecret(issuer);
    const client = new AcmeClient({
      directory: issuer.directory,
      email: issuer.email,
      key,
      http: this.#options.httpTrusting(issuer.caBundle),
      externalAccount: binding ? () => this.#binding(binding) : undefined,
    });
    this.#clients.set(issuer.name, { key, client });
    return client;
  }

  bindingSecret({ externalAccount }: Issuer): string | undefined {
    const name = externalAccount?.secret;
    return name ? keyOf({ namespace: nameOf(this.#options.secret).namespace, name }) : undefined;
  }

  #binding(key: string): { keyId: string; hmacKey: string } {
    const secret = this.#leader.cache.store.get(SECRETS, key);
    const { keyId, hmacKey } = secret ? secretValues(secret) : {};
    if (keyId && hmacKey) return { keyId, hmacKey };
    throw new AcmeError([
      { type: "externalAccountRequired", detail: `Secret ${key} needs the keys keyId and hmacKey` },
    ]);
  }
}
