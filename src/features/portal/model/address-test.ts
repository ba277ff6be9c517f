import type { CharonUser } from "../../../api/charon-user.ts";
import type { Client } from "../../../dataplane/caddy/gates/gate-kind.ts";
import { type Explanation, explain, unserved } from "../../../dataplane/explain/explain.ts";
import { BadQuestion, questionOf } from "../../../dataplane/explain/question.ts";
import type { Portal } from "../pages/context.ts";
import { maySee } from "./scope.ts";

export type AddressTest = (Explanation & { client: Client }) | { invalid: "url" | "from" };

/**
 * What the proxy would do with a request for `url` from an address. A host that the user may not see is reported as not
 * served.
 */
export function testAddress(portal: Portal, user: CharonUser, url: string, from: string): AddressTest {
  try {
    const question = questionOf(url, from.trim(), portal.countryOf);
    const explanation = explain(question, { view: portal.view, settings: portal.routing, bans: portal.bans() });
    const isHidden = explanation.host !== undefined && !maySee(user, explanation.host);
    return { client: question.client, ...(isHidden ? unserved(question.domain) : explanation) };
  } catch (error) {
    if (error instanceof BadQuestion) return { invalid: error.part };
    throw error;
  }
}
