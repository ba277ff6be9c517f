import { CERTIFICATES, type Certificate } from "../../api/certificate.ts";
import { namesCovering } from "../../api/domain.ts";
import { byAge, keyOf, nameOf } from "../../api/object.ts";
import { type Fault, isFault, stalled } from "../../api/status.ts";
import { winnersAmong } from "../../model/merge.ts";
import type { Claim } from "../../model/ownership.ts";
import { unavailableAt } from "../../model/rule.ts";
import { type Contribution, DEFAULT_OPTIONS, type HostOptions } from "../../model/virtual-host.ts";
import type { View } from "../../platform/store/view.ts";
import { type Protection, resolveProtection } from "../rules/gates.ts";
import { budget } from "../rules/limits.ts";
import { resolveAction, ruleFor } from "../rules/rule.ts";
import type { HostContext, HostRequest, Source } from "../rules/source.ts";
import { INGRESSES } from "./ingress.ts";
import { readIngress } from "./read.ts";
import { closingNotes, keyFor, parseAs, type Share } from "./share.ts";
import { admit, entryPointsOf, guardedLocations, type SharedTls, tlsOf } from "./sharing.ts";
import { INGRESSES_BY_DOMAIN, INGRESSES_BY_WILDCARD, sharesIn } from "./watched.ts";

/** The Ingresses of one namespace that name the same domain make up one host. */
export const ingressSource: Source = {
  claims(domain, view): Claim[] {
    const byNamespace = Map.groupBy(view.find(INGRESSES_BY_DOMAIN, domain), ({ metadata }) => metadata.namespace);
    return [...byNamespace.values()].map((ingresses) => {
      const object = ingresses.reduce((oldest, one) => (byAge(one, oldest) < 0 ? one : oldest));
      return { host: keyFor(object, domain), kind: INGRESSES.kind, object };
    });
  },
  namesUnder: (wildcard, view) =>
    view
      .find(INGRESSES_BY_WILDCARD, wildcard)
      .flatMap(({ ours }) =>
        [...(ours ? readIngress(ours).shares : [])]
          .filter(([, { domain }]) => namesCovering(domain).includes(wildcard))
          .map(([key, { domain }]) => ({ domain, host: { metadata: nameOf(key) }, usesTls: true })),
      ),
  request(key, view): HostRequest | undefined {
    const shares = sharesIn(key, view);
    const [oldest] = shares;
    if (!oldest) return undefined;
    const { admitted, leftOut } = admit(shares);
    const tls = tlsOf(admitted);
    const certificate = certificateOf(key, tls, view);
    return {
      domains: [{ field: fieldOf(oldest), typed: oldest.domain }],
      entryPoints: entryPointsOf(shares),
      tls: { metadata: nameOf(key), ownCertificate: isFault(certificate) ? undefined : certificate },
      resolve(context): Contribution[] {
        const options: HostOptions = { ...DEFAULT_OPTIONS, https: tls.force ? "Forced" : "On" };
        const faults = [...admitted.flatMap(faultsOf), certificate].filter(isFault);
        for (const fault of faults) context.findings.invalid.push(fault);
        if (faults.length > 0) return [{ options, rules: [], closesHost: true }];
        const [isAdmitted, spend] = [new Set(admitted), budget("leftOutPaths")];
        for (const share of leftOut) spend(guardedLocations(share, shares).length);
        return shares.map((share) =>
          isAdmitted.has(share) ? contributionOf(share, options, context) : guardedPathsOf(share, shares, options),
        );
      },
    };
  },
};

function fieldOf({ ingress }: Share): string {
  return `Ingress ${ingress.metadata.name}`;
}

function faultsOf(share: Share): Fault[] {
  return closingNotes(share).map(({ message }) => stalled("HostClosed", `${fieldOf(share)}: ${message}`));
}

/** The Certificate that `spec.tls` amounts to. Its written copy stands in once that is current, for its status. */
function certificateOf(key: string, { certificate }: SharedTls, view: View): Certificate | Fault | undefined {
  if (!certificate) return undefined;
  const spec = parseAs(CERTIFICATES, certificate.spec);
  if (typeof spec === "string") return stalled("HostClosed", `${fieldOf(certificate.share)}: ${spec}`);
  const written = view.get(CERTIFICATES, key);
  return { metadata: written?.spec.customSecret === spec.customSecret ? written.metadata : nameOf(key), spec };
}

function contributionOf(share: Share, options: HostOptions, context: HostContext): Contribution {
  const protection = resolveProtection(protectionOf(share), context);
  const rules = [...winnersAmong(share.locations).values()].map(({ location, isFallback }) => {
    const action = resolveAction({ ...location, field: `${fieldOf(share)}: path "${location.path}"` }, context);
    return { ...ruleFor(location, protection, action), isFallback };
  });
  return { options: { ...options, maxBodyBytes: share.settings.maxBodyBytes || undefined }, rules };
}

/** The gates come from the annotations, under row names that no list or policy in the cluster can have. */
function protectionOf(share: Share): Protection {
  const { accessList, policy } = readIngress(share.ingress);
  const { namespace, name } = share.ingress.metadata;
  const named = { field: fieldOf(share), rowKey: keyOf({ namespace, name: `ingress/${name}` }) };
  return {
    lists: accessList ? [{ ...named, object: accessList }] : [],
    policy: policy && { ...named, object: policy },
  };
}

/** An Ingress that is left out serves nothing, but the paths that it guards must not fall to an open prefix. */
function guardedPathsOf(share: Share, shares: readonly Share[], options: HostOptions): Contribution {
  const rules = [...winnersAmong(guardedLocations(share, shares)).values()];
  return {
    options,
    rules: rules.map(({ match }) => ({ ...unavailableAt(match), otherSpellings: [{ type: "Closed" }] })),
  };
}
