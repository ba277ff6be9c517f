import { Command } from "commander";
import project from "../../package.json" with { type: "json" };
import { backupCommand, restoreCommand } from "./backup.ts";
import { breakGlassCommand } from "./break-glass.ts";
import { demoAppCommand } from "./demo-app.ts";
import { dnsProvidersCommand } from "./dns-providers.ts";
import { explainCommand } from "./explain.ts";
import { importCommand } from "./import.ts";
import { localCommand } from "./local.ts";
import { operatorCommand } from "./operator.ts";
import { checkCommand, doctorCommand, statusCommand } from "./status.ts";
import { userCommand } from "./user.ts";
import { renderCommand, validateCommand } from "./validate.ts";

export function charonCommand(): Command {
  return new Command("charon")
    .description(project.description)
    .version(project.version)
    .addCommand(importCommand())
    .addCommand(localCommand())
    .addCommand(operatorCommand())
    .addCommand(validateCommand())
    .addCommand(renderCommand())
    .addCommand(statusCommand())
    .addCommand(checkCommand())
    .addCommand(doctorCommand())
    .addCommand(backupCommand())
    .addCommand(restoreCommand())
    .addCommand(explainCommand())
    .addCommand(breakGlassCommand())
    .addCommand(userCommand())
    .addCommand(dnsProvidersCommand())
    .addCommand(demoAppCommand());
}
