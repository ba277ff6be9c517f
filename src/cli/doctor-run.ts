import { printable } from "../runtime/printable.ts";
import type { Cluster, Report } from "./cluster.ts";
import { examine } from "./doctor/doctor.ts";

export async function doctor(cluster: Cluster): Promise<Report> {
  const install = await cluster.install();
  const findings = await examine(cluster.client, install, Date.now());
  const lines = findings.flatMap(({ severity, problem, fix }) => [`${severity}: ${problem}`, `  fix: ${fix}`]);
  return {
    ok: findings.every(({ severity }) => severity === "warning"),
    lines: lines.length > 0 ? lines : [printable(`Found nothing wrong with ${install.namespace}/${install.name}.`)],
    data: { findings },
  };
}
