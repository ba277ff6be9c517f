import * as oidc from "openid-client";
import { z } from "zod";
import { MINUTE } from "../../../api/units.ts";
import type { Http } from "../../../platform/net/http.ts";

interface Options {
  issuer: string;
  clientId: string;
  /** Reads the client secret at each use, so that a rotated one applies at once. */
  clientSecret: () => string;
  redirectUri: string;
  http: Http;
}

/** The values that tie the provider's callback to the browser that began the sign-in. */
export const checks = z.object({ pkceCodeVerifier: z.string(), expectedState: z.string(), expectedNonce: z.string() });
type Checks = z.output<typeof checks>;

const emailClaims = z.object({ email: z.string().optional(), email_verified: z.unknown().optional() });

const DISCOVERY_MS = 10 * MINUTE;

function fetchThrough(http: Http): oidc.CustomFetch {
  return async (url, { method, headers, body, signal }) => {
    const answer = await http({ url, method, headers, body: body?.toString(), signal });
    const present = Object.entries(answer.headers).map(([name, value = ""]): [string, string] => [name, value]);
    return new Response(answer.text || null, { status: answer.status, headers: present });
  };
}

/** The authorization code flow with PKCE, against one OpenID Connect provider. */
export class IdentityProvider {
  readonly #options: Options;
  #discovered: { configuration: Promise<oidc.Configuration>; until: number } | undefined;

  constructor(options: Options) {
    this.#options = options;
  }

  async begin(): Promise<{ url: URL; checks: Checks }> {
    const [pkceCodeVerifier, state, nonce] = [oidc.randomPKCECodeVerifier(), oidc.randomState(), oidc.randomNonce()];
    const url = oidc.buildAuthorizationUrl(await this.#configuration(), {
      redirect_uri: this.#options.redirectUri,
      scope: "openid email",
      code_challenge: await oidc.calculatePKCECodeChallenge(pkceCodeVerifier),
      code_challenge_method: "S256",
      state,
      nonce,
    });
    return { url, checks: { pkceCodeVerifier, expectedState: state, expectedNonce: nonce } };
  }

  /**
   * Exchanges the callback's code for the user's email. The email and `email_verified` both come from the ID token, or
   * both from the userinfo endpoint.
   */
  async finish(search: string, expected: Checks): Promise<{ email: string; isVerified: boolean }> {
    const configuration = await this.#configuration();
    const tokens = await oidc.authorizationCodeGrant(
      configuration,
      new URL(this.#options.redirectUri + search),
      expected,
    );
    let claims = emailClaims.parse(tokens.claims());
    if ((!claims.email || claims.email_verified === undefined) && configuration.serverMetadata().userinfo_endpoint)
      claims = emailClaims.parse(
        await oidc.fetchUserInfo(configuration, tokens.access_token, tokens.claims()?.sub ?? ""),
      );
    const { email = "", email_verified: verified } = claims;
    // Amazon Cognito sends the flag as a string.
    return { email, isVerified: email !== "" && (verified === true || verified === "true") };
  }

  #configuration(): Promise<oidc.Configuration> {
    if (this.#discovered && this.#discovered.until > Date.now()) return this.#discovered.configuration;
    const { issuer, clientId, clientSecret, http } = this.#options;
    const authenticate: oidc.ClientAuth = (server, ...request) => {
      const takesBasic = server.token_endpoint_auth_methods_supported?.includes("client_secret_basic") ?? true;
      return (takesBasic ? oidc.ClientSecretBasic : oidc.ClientSecretPost)(clientSecret())(server, ...request);
    };
    const configuration = oidc.discovery(new URL(issuer), clientId, undefined, authenticate, {
      [oidc.customFetch]: fetchThrough(http),
      timeout: 10,
    });
    this.#discovered = { configuration, until: Date.now() + DISCOVERY_MS };
    configuration.catch(() => {
      this.#discovered = undefined;
    });
    return configuration;
  }
}
