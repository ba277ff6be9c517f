import { importPKCS8, SignJWT } from "jose";
import { z } from "zod";
import { Misconfigured } from "../../../../platform/net/remote.ts";
import { parseJson } from "../../../../runtime/json.ts";
import type { ProviderContext } from "../provider.ts";
import { fetchAccessToken } from "./access-token.ts";
import { urlOption } from "./url-option.ts";

const TOKEN_URL = "https://oauth2.googleapis.com/token";

/** Other types of credential file name files, URLs or programs to get a token from. `token_uri` is ignored too. */
const keyFile = z.object({
  type: z.literal("service_account"),
  project_id: z.string(),
  client_email: z.string(),
  private_key: z.string(),
  private_key_id: z.string().optional(),
});

export async function signIn({
  credentials,
  options,
  http,
}: ProviderContext): Promise<{ token: string; project: string }> {
  const { data: account } = keyFile.safeParse(parseJson(credentials.serviceAccountKey ?? ""));
  if (!account) throw new Misconfigured('"serviceAccountKey" must be the JSON key file of a service account');
  const assertion = await importPKCS8(account.private_key, "RS256")
    .then((key) =>
      new SignJWT({ scope: "https://www.googleapis.com/auth/ndev.clouddns.readwrite" })
        .setProtectedHeader({ alg: "RS256", typ: "JWT", kid: account.private_key_id })
        .setIssuer(account.client_email)
        .setAudience(TOKEN_URL)
        .setIssuedAt()
        .setExpirationTime("10m")
        .sign(key),
    )
    .catch(() => {
      throw new Misconfigured('"serviceAccountKey" has no usable RSA key in private_key');
    });
  const grant = { grant_type: "urn:ietf:params:oauth:grant-type:jwt-bearer", assertion };
  const token = await fetchAccessToken(http, urlOption(options, "tokenEndpoint", TOKEN_URL), grant);
  return { token, project: options.project || account.project_id };
}
