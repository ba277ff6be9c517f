import type { GateOf, WafSettings } from "../../../model/gates.ts";
import { memoize } from "../../../runtime/memoize.ts";
import type { SharedRoutes } from "../dependency.ts";
import { not } from "../json.ts";
import { CLOSED } from "./access-lists.ts";
import { exemptSet, inSet, positionIn, setName } from "./address-sets.ts";
import { depends, type GateKind, judged, PROBE, refusal, type Step } from "./gate-kind.ts";

/** Stands in for a policy that may hold sign-in, which a break-glass does not lift. */
export const UNKNOWN_POLICY: GateKind<GateOf<"UnknownPolicy">> = {
  render: (_, runShared) => CLOSED.render([], runShared),
  explain: (_, question) => CLOSED.explain({ type: "Closed" }, question),
  needs: () => [],
  suspendable: false,
  isInBaseline: () => true,
};

/** The set of bans is no part of the plan. The operator's CrowdSec client publishes it. */
export const CROWDSEC: GateKind<GateOf<"CrowdSec">> = {
  render: () => [{ handler: refusal("CrowdSec"), passes: [not(inSet("crowdsec")), PROBE] }],
  explain(_, { bans, client }): Step {
    const ban = bans[positionIn(bans, client)];
    return judged("CrowdSec", !ban, ban ? `${ban} is banned` : "no ban");
  },
  needs: () => [],
  suspendable: true,
  isInBaseline: () => true,
};

export const RATE_LIMIT: GateKind<GateOf<"RateLimit">> = {
  render: (gates) =>
    gates.map(({ source, bucket, perSecond, burst }) => ({
      handler: { handler: "charon_rate_limit", bucket, per_second: perSecond, burst },
      passes: [inSet(setName(source.rowKey, "exempt")), PROBE],
    })),
  explain({ source: { key }, perSecond, burst, exempt }, { client }): Step {
    const position = positionIn(exempt, client);
    if (position >= 0)
      return judged("RateLimit", true, `${key}: spec.rateLimit.exempt[${position}] is ${exempt[position]}`);
    return depends(
      "RateLimit",
      `${key}: 429 past ${Number(perSecond.toPrecision(3))} a second, with a burst of ${burst}`,
    );
  },
  needs: ({ source, exempt }) => [exemptSet(source.rowKey, exempt)],
  suspendable: true,
  isInBaseline: () => true,
};

/** The list of scanners' paths is in the proxy, where all sites share it. */
export const EXPLOITS: GateKind<GateOf<"Exploits">> = {
  render: () => [{ handler: refusal("Exploits"), passes: [not({ charon_exploit: {} }), PROBE] }],
  explain: () => depends("Exploits", "403 for a scanner's path or a traversal"),
  needs: () => [],
  suspendable: true,
  isInBaseline: () => true,
};

/** Only the mode and the level choose a compiled rule set, so exclusions cost the proxy no further one. */
const wafRoutes = memoize((settings: WafSettings): SharedRoutes["value"] => {
  const { mode, paranoiaLevel, excludeRules, exclusions, presets } = settings;
  const handler = {
    handler: "charon_waf",
    detect_only: mode === "Detect" || undefined,
    paranoia_level: paranoiaLevel,
    exclude_rules: excludeRules.length > 0 ? excludeRules : undefined,
    exclusions: exclusions.length > 0 ? exclusions.map(({ path, rules }) => ({ prefix: path, rules })) : undefined,
    presets: presets?.length ? presets : undefined,
  };
  return { routes: [{ handle: [handler] }] };
});

function wafRow({ source, settings }: GateOf<"WAF">): SharedRoutes {
  return { table: "shared", key: `${source.rowKey}/waf`, value: wafRoutes(settings) };
}

export const WAF: GateKind<GateOf<"WAF">> = {
  render: (gates, runShared) => gates.map((gate) => ({ handler: runShared(wafRow(gate)), passes: [PROBE] })),
  explain({ settings: { mode, paranoiaLevel, presets } }): Step {
    if (mode === "Detect") return judged("WAF", true, "it only logs");
    const admitted = presets?.length ? `, with exclusions for ${presets.join(" and ")}` : "";
    return depends("WAF", `403 if a rule matches, at paranoia level ${paranoiaLevel}${admitted}`);
  },
  needs: (gate) => [wafRow(gate)],
  suspendable: true,
  isInBaseline: ({ settings }) => !settings.presets?.length,
};
