import type { Raise } from "../api/alerting.ts";
import { SERVICES } from "../api/core.ts";
import type { EntryPoint } from "../api/settings/entry-points.ts";
import { challengePublisher } from "../dataplane/fleet/challenges.ts";
import type { Fleet } from "../dataplane/fleet/fleet.ts";
import { Accounts } from "../features/certificates/accounts.ts";
import { startCertificates } from "../features/certificates/certificate-controller.ts";
import { startDnsProviders } from "../features/certificates/dns/dns-provider-controller.ts";
import { DnsGateway } from "../features/certificates/dns/gateway.ts";
import { TxtLedger } from "../features/certificates/dns/ledger.ts";
import { DnsLookup } from "../features/certificates/dns/lookup.ts";
import { ensureInternalCa } from "../features/certificates/internal-ca.ts";
import { IssuedSecrets } from "../features/certificates/issued-secret.ts";
import { KeyGenerator } from "../features/certificates/key-generator.ts";
import { Orders } from "../features/certificates/orders.ts";
import type { Leader } from "../platform/kube/controller.ts";
import { createHttp } from "../platform/net/http.ts";
import { viewOf } from "../platform/store/view.ts";
import { entryPointOfName } from "../sources/proxy-host/entry-points.ts";
import type { Install } from "./install.ts";

export function wireCertificates(install: Install): (leader: Leader, fleet: Fleet, raise: Raise) => void {
  const { config, namespace, cache, dialer, proxySettings, trust, http, httpTrusting, audit, caSecret, own, routing } =
    install;
  const settings = config.certificates;
  const accountsSecret = own("acme-accounts");
  const bindings = Object.values(settings.issuers).flatMap((issuer) => issuer.externalAccount?.secret || []);
  void cache.secrets.claim([
    caSecret,
    accountsSecret,
    routing.certificates.inheritedSharesSecret,
    ...bindings.map((name) => `${namespace}/${name}`),
  ]);
  const { resolvers, nameServerPort } = settings.dns01;
  const lookup = new DnsLookup({
    nameServerPort,
    resolvers: resolvers.length > 0 ? resolvers : dialer.resolver.dns.getServers(),
  });
  const scriptsDirectory = process.env.CHARON_DNS_SCRIPTS ?? "";
  const forScripts = { scriptsDirectory, proxySettings, trustedRoots: config.trustedRoots };
  // The self-check of HTTP-01 asks for this install's own hosts, so it does not use an outbound proxy.
  const directHttp = createHttp(dialer, trust.publicAnd([]));
  const { store } = cache;

  return (leader, fleet, raise) => {
    const gateway = new DnsGateway({ store, http, dialer, ...forScripts, audit, signal: leader.term.signal });
    ensureInternalCa(leader, caSecret);
    startDnsProviders(leader, gateway);
    const secrets = new IssuedSecrets(leader, routing);
    const keys = new KeyGenerator();
    const entryPointOf = (name: string): EntryPoint => entryPointOfName(name, viewOf(store, Date.now), routing);
    startCertificates(leader, {
      settings,
      routing,
      secrets,
      keys,
      raise,
      accounts: new Accounts(leader, { settings, secret: accountsSecret, httpTrusting }),
      tools: {
        orders: new Orders(leader, { home: { namespace, name: `${config.name}-order` }, secrets, keys }),
        ledger: new TxtLedger(leader, gateway, { namespace, name: `${config.name}-txt` }),
        publish: challengePublisher(fleet),
        proxyAddresses: (name) => store.get(SERVICES, entryPointOf(name).service ?? "")?.addresses ?? [],
        httpPort: (name) => entryPointOf(name).httpPort,
        lookup,
        http: directHttp,
        store,
        routing,
        log: leader.log,
      },
    });
  };
}
