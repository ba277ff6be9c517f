import type { OperatorConfig } from "./operator.ts";

/** The Secrets that the chart's values name, each with the value that names it. */
export function secretsInValues({
  namespace,
  config,
}: {
  namespace: string;
  config: OperatorConfig;
}): { value: string; key: string }[] {
  const named: [string, string | undefined][] = [
    ["crowdsec.keySecret", config.crowdsec.keySecret],
    ["breakGlass.tokenSecret", config.breakGlass.tokenSecret],
    ["portal.oidc.secret", config.portal.oidc.secret],
    ["portal.smtpSecret", config.portal.smtpSecret],
    ...Object.entries(config.certificates.issuers).map(([name, issuer]): [string, string | undefined] => [
      `issuers.${name}.externalAccount.secret`,
      issuer?.externalAccount?.secret,
    ]),
  ];
  return named.flatMap(([value, name]) => (name ? [{ value, key: `${namespace}/${name}` }] : []));
}
