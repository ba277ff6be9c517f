import { createPrivateKey, createPublicKey, type KeyObject } from "node:crypto";
import { calculateJwkThumbprint, type FlattenedJWS, FlattenedSign, type JWK, type JWSHeaderParameters } from "jose";
import { z } from "zod";
import { type Http, type HttpRequest, type HttpResponse, jsonOf, retryAfterMs } from "../../../platform/net/http.ts";
import { AcmeError, isProblem, problemDocument, problemsIn } from "./problem.ts";

const directorySchema = z.object({
  newNonce: z.string(),
  newAccount: z.string(),
  newOrder: z.string(),
  renewalInfo: z.string().optional(),
});

export interface AccountOptions {
  directory: string;
  http: Http;
  /** An ECDSA P-256 key, as PEM. */
  key: string;
  email: string;
  /** Asked only when the account has to be made, since some CAs' bindings work once. */
  externalAccount?: () => { keyId: string; hmacKey: string };
}

/** A CA may refuse any nonce; Pebble can be set to refuse half of them. */
const NONCE_TRIES = 15;

/**
 * Speaks RFC 8555 for one account. It never sleeps on a refusal: waits belong in status, where they outlive the
 * process. (acme-client sleeps on 429 by itself and has no renewal information, which is why it is not used.)
 */
export class AcmeClient {
  readonly #options: AccountOptions;
  readonly #key: KeyObject;
  readonly #jwk: JWK;
  readonly #nonces: string[] = [];
  readonly directory = remembered(() => this.#readDirectory());
  #account = remembered(() => this.#findAccount());

  constructor(options: AccountOptions) {
    this.#options = options;
    this.#key = createPrivateKey(options.key);
    this.#jwk = createPublicKey(this.#key).export({ format: "jwk" });
  }

  async keyAuthorization(token: string): Promise<string> {
    return `${token}.${await calculateJwkThumbprint(this.#jwk)}`;
  }

  get(url: string, signal?: AbortSignal): Promise<HttpResponse> {
    return this.#send({ url, signal });
  }

  /** Without a payload it is a POST-as-GET. */
  async post(url: string, payload: object | undefined, signal: AbortSignal): Promise<HttpResponse> {
    try {
      return await this.#signed(url, payload, { kid: await this.#account() }, signal);
    } catch (error) {
      // A test CA forgets its accounts when it restarts.
      if (isProblem(error, "accountDoesNotExist")) this.#account = remembered(() => this.#findAccount());
      throw error;
    }
  }

  async #readDirectory(): Promise<z.output<typeof directorySchema>> {
    const { data } = directorySchema.safeParse(jsonOf(await this.get(this.#options.directory)));
    if (!data) throw new Error(`${this.#options.directory} is not an ACME directory`);
    return data;
  }

  async #findAccount(): Promise<string> {
    const { email, externalAccount } = this.#options;
    const { newAccount: url } = await this.directory();
    const ask = (payload: object): Promise<HttpResponse> => this.#signed(url, payload, { jwk: this.#jwk });
    const { headers } = await ask({ onlyReturnExisting: true }).catch(async (error: unknown) => {
      if (!isProblem(error, "accountDoesNotExist")) throw error;
      const { keyId: kid, hmacKey } = externalAccount?.() ?? {};
      const binding = hmacKey && (await sign(this.#jwk, { alg: "HS256", kid, url }, Buffer.from(hmacKey, "base64url")));
      return ask({
        termsOfServiceAgreed: true,
        contact: email ? [`mailto:${email}`] : undefined,
        externalAccountBinding: binding,
      });
    });
    if (!headers.location) throw new Error("the CA did not say where the account is");
    return headers.location;
  }

  async #signed(
    url: string,
    payload: object | undefined,
    who: JWSHeaderParameters,
    signal?: AbortSignal,
  ): Promise<HttpResponse> {
    for (let tries = 1; ; tries++) {
      const nonce = this.#nonces.pop() ?? (await this.#newNonce(signal));
      const body = JSON.stringify(await sign(payload, { alg: "ES256", nonce, url, ...who }, this.#key));
      try {
        return await this.#send({
          url,
          method: "POST",
          headers: { "content-type": "application/jose+json" },
          body,
          signal,
        });
      } catch (error) {
        if (!isProblem(error, "badNonce") || tries === NONCE_TRIES) throw error;
      }
    }
  }

  async #newNonce(signal?: AbortSignal): Promise<string> {
    await this.#send({ url: (await this.directory()).newNonce, method: "HEAD", signal });
    const nonce = this.#nonces.pop();
    if (!nonce) throw new Error("the CA gave no nonce");
    return nonce;
  }

  async #send(request: HttpRequest): Promise<HttpResponse> {
    const response = await this.#options.http(request);
    const { status, headers } = response;
    if (headers["replay-nonce"] && this.#nonces.push(headers["replay-nonce"]) > 100) this.#nonces.shift();
    if (status < 300) return response;
    const { data } = problemDocument.safeParse(jsonOf(response));
    const problems = data?.type ? problemsIn(data) : [{ type: "", detail: `the CA answered ${status}` }];
    throw new AcmeError(problems, status, retryAfterMs(response));
  }
}

function sign(
  payload: object | undefined,
  header: JWSHeaderParameters,
  key: KeyObject | Uint8Array,
): Promise<FlattenedJWS> {
  return new FlattenedSign(Buffer.from(payload ? JSON.stringify(payload) : "")).setProtectedHeader(header).sign(key);
}

/** Shares one result among all callers, but not a failure. */
function remembered<T>(load: () => Promise<T>): () => Promise<T> {
  let result: Promise<T> | undefined;
  return () => {
    result ??= load().catch((error: unknown) => {
      result = undefined;
      throw error;
    });
    return result;
  };
}
