import type { Metadata } from "../../api/object.ts";
import type { Module } from "../../api/security-policy.ts";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import type { Fault } from "../../api/status.ts";
import type { Claim } from "../../model/ownership.ts";
import type { Contribution } from "../../model/virtual-host.ts";
import type { View } from "../../platform/store/view.ts";
import type { TlsHost } from "../certificate/tls-host.ts";

/** A kind of object that asks for hosts. A host is known by the key of the ProxyHost that shows its status. */
export interface Source {
  /** The hosts that ask for a domain, each once. */
  claims(domain: string, view: View): Claim[];
  /** The domains that its objects ask for and that a wildcard covers, the wildcard itself included. */
  namesUnder(wildcard: string, view: View): ServedName[];
  /** What the source's objects ask of the host with this key, if anything. It follows no reference yet. */
  request(key: string, view: View): HostRequest | undefined;
}

/** A domain, and a host that has it or asks for it. */
export interface ServedName {
  domain: string;
  host: TlsHost;
  usesTls: boolean;
}

export interface HostRequest {
  /** Each domain as it was typed, and where. A host that its owner has disabled has none. */
  domains: { field: string; typed: string }[];
  /** By default, the default one. */
  entryPoints?: readonly string[];
  /** Absent if the host is served over HTTP alone. */
  tls?: TlsHost;
  resolve(context: HostContext): Contribution[];
}

/** What a source may read while it resolves one host, and where it reports what it finds. */
export interface HostContext {
  /** The host's namespace and name, and the labels by which policies select it. */
  host: Metadata;
  view: View;
  settings: RoutingSettings;
  findings: Findings;
}

export interface Findings {
  /** Faults in the objects themselves. */
  invalid: Fault[];
  /** Faults in what the objects refer to. */
  unresolved: Fault[];
  /** The keys of the policies that gave a section. */
  policies: Set<string>;
  /** The modules that the host asks for, but that the chart has switched off. */
  switchedOff: Set<Module>;
}

export function noFindings(): Findings {
  return { invalid: [], unresolved: [], policies: new Set(), switchedOff: new Set() };
}
