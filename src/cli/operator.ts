import { readFileSync } from "node:fs";
import { Command } from "commander";

export function operatorCommand(): Command {
  return new Command("operator")
    .description("Run the operator; the chart's pods do this")
    .requiredOption("--config <file>", "the configuration that the chart writes")
    .action(async ({ config }: { config: string }): Promise<void> => {
      const [{ parseOperatorConfig }, { runOperator }] = await Promise.all([
        import("../api/settings/operator.ts"),
        import("../operator/process.ts"),
      ]);
      await runOperator(parseOperatorConfig(JSON.parse(readFileSync(config, "utf8")), config));
      // The process does not wait for checks and writes in flight. The next leader repeats them.
      process.exit(0);
    });
}
