import { breakGlassIn, breakGlassSecretOf } from "../../api/break-glass.ts";
import { SECRETS, type Secret } from "../../api/core.ts";
import { nameOf } from "../../api/object.ts";
import { secretsInValues } from "../../api/settings/named-secrets.ts";
import type { Examination } from "./examination.ts";
import { type Finding, fault, warning } from "./finding.ts";

export async function examineModules({ install }: Examination): Promise<Finding[]> {
  const findings: Finding[] = [];
  const { security } = install.config;
  if (!security.enabled) findings.push(warning("Every security module is off", "Set security.enabled to true"));
  for (const [module, isOn] of Object.entries(security.modules))
    if (!isOn) findings.push(warning(`The module ${module} is off`, `Set security.modules.${module} to true`));
  return findings;
}

/** Looks at the Secret that holds a break-glass, and for those that the chart's values name. */
export async function examineSecrets({ client, install, now }: Examination): Promise<Finding[]> {
  const findings: Finding[] = [];
  const breakGlass = breakGlassIn(await client.get<Secret>(SECRETS, nameOf(breakGlassSecretOf(install))));
  if (breakGlass && Date.parse(breakGlass.until) > now)
    findings.push(warning(`A break-glass is in force until ${breakGlass.until}`, "charon break-glass --end"));
  for (const { value, key } of secretsInValues(install))
    if (!(await client.get(SECRETS, nameOf(key))))
      findings.push(fault(`The Secret ${key} is missing`, `Create it, or change the value ${value}`));
  return findings;
}
