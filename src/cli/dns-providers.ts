import { Command, InvalidArgumentError, Option } from "commander";
import { stringify } from "yaml";
import type { ProviderType } from "../features/certificates/dns/provider.ts";
import { PROVIDER_TYPES } from "../features/certificates/dns/registry.ts";
import type { Setting } from "../platform/net/remote.ts";
import { columns } from "./columns.ts";

function parseType(text: string): ProviderType {
  const found = Object.values(PROVIDER_TYPES).find(({ type }) => type.toLowerCase() === text.toLowerCase());
  if (!found) throw new InvalidArgumentError(`Give one of ${Object.keys(PROVIDER_TYPES).join(", ")}.`);
  return found;
}

function label({ key, optional }: Setting): string {
  return optional ? `[${key}]` : key;
}

function overview(): string[] {
  const keys = (settings: Setting[]): string => settings.map(label).join(" ") || "-";
  const rows = Object.values(PROVIDER_TYPES).map(({ type, credentials, options }) => [
    type,
    keys(credentials),
    keys(options),
  ]);
  return columns([["TYPE", "KEYS OF THE SECRET", "OPTIONS"], ...rows]);
}

function details({ type, notes, credentials, options }: ProviderType): string[] {
  const section = (title: string, settings: Setting[]): string[] =>
    settings.length > 0 ? ["", title, ...columns(settings.map((it) => ["", label(it), it.description]))] : [];
  return [`${type}: ${notes}`, ...section("Keys of the Secret:", credentials), ...section("Options:", options)];
}

function asData({ type, notes, credentials, options }: ProviderType): object {
  const spelled = (settings: Setting[]): Setting[] => settings.map((it) => ({ ...it, optional: it.optional ?? false }));
  return { type, notes, credentials: spelled(credentials), options: spelled(options) };
}

function render(provider: ProviderType | undefined, output: string | undefined): string {
  if (!output) return (provider ? details(provider) : overview()).join("\n");
  const data = provider ? asData(provider) : Object.values(PROVIDER_TYPES).map(asData);
  return output === "json" ? JSON.stringify(data, null, 2) : stringify(data).trimEnd();
}

export function dnsProvidersCommand(): Command {
  return new Command("dns-providers")
    .description("List the types of DNSProvider with their credentials and options; optional ones are in brackets")
    .argument("[type]", "describe this type in full", parseType)
    .addOption(new Option("-o, --output <format>", "print as data").choices(["json", "yaml"]))
    .action((provider: ProviderType | undefined, { output }: { output?: string }): void => {
      console.log(render(provider, output));
    });
}
