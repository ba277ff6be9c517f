import { currentAuthority, issueLeaf } from "../../src/platform/pki/authority.ts";

/** A CA of the test's own. `issue` gives the values of a TLS Secret. */
export async function testAuthority(title = "Test CA") {
  const authority = await currentAuthority(title, undefined, undefined);
  return {
    ca: authority.certificate,
    async issue(names, { keyType = "ECDSA256", lifetimeMs } = {}) {
      const leaf = await issueLeaf(authority, { names, keyType, lifetimeMs });
      return { "tls.crt": leaf.certificate, "tls.key": leaf.key };
    },
  };
}
