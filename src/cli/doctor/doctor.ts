import { hasStatus, type KubeClient } from "../../platform/kube/client.ts";
import type { FoundInstall } from "../../platform/kube/find-install.ts";
import { describeError } from "../../runtime/errors.ts";
import { examineDefinitions } from "./definitions.ts";
import type { Check, Examination } from "./examination.ts";
import { type Finding, fault, warning } from "./finding.ts";
import { examineLease } from "./lease.ts";
import { examinePermissions } from "./permissions.ts";
import { examineReleases } from "./releases.ts";
import { examineLogin, examineResources } from "./resources.ts";
import { examineClientAddresses, examineServices } from "./service.ts";
import { examineModules, examineSecrets } from "./settings.ts";
import { examineWorkloads } from "./workloads.ts";

/** Findings of one severity are reported in this order. */
const CHECKS: Check[] = [
  examineDefinitions,
  examinePermissions,
  examineWorkloads,
  examineLease,
  examineReleases,
  examineServices,
  examineClientAddresses,
  examineResources,
  examineLogin,
  examineModules,
  examineSecrets,
];

/** Runs every check, and puts errors first. */
export async function examine(client: KubeClient, install: FoundInstall, now: number): Promise<Finding[]> {
  const skipped: Finding[] = [];
  const examination: Examination = {
    client,
    install,
    now,
    ifPermitted: (read) =>
      read.catch((error: unknown) => {
        skipped.push(refusal(error, warning));
        return undefined;
      }),
  };
  const results = CHECKS.map((check) => check(examination).catch((error: unknown) => [refusal(error, fault)]));
  const found = (await Promise.all(results)).flat();
  // Several checks may be refused the same read.
  const distinct = new Map([...found, ...skipped].map((each) => [`${each.severity} ${each.problem}`, each]));
  return [...distinct.values()].sort((a, b) => a.severity.localeCompare(b.severity));
}

/** The finding for a read that was forbidden. Any other error is thrown again. */
function refusal(error: unknown, report: typeof fault): Finding {
  if (!hasStatus(error, 403)) throw error;
  return report(`Not everything was examined: ${describeError(error)}`, "Run it with the right to read that");
}
