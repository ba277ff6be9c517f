import type { Passwords } from "../platform/pki/htpasswd.ts";
import type { CorsSettings } from "./cors.ts";

/** Something that may refuse a request. `dataplane/caddy/gates/table.ts` says how each type is enforced, and in which order. */
export type Gate =
  | { type: "Closed" }
  | { type: "UnknownPolicy" }
  | { type: "CrowdSec" }
  | AddressGate
  | { type: "Preflight"; source: GateSource; settings: CorsSettings }
  | MaintenanceGate
  | PasswordGate
  | RateLimitGate
  | { type: "Exploits" }
  | WafGate
  | ForwardAuthGate
  | LoginGate;

export type GateType = Gate["type"];
export type GateOf<Type extends GateType> = Extract<Gate, { type: Type }>;

/** The list or policy that a gate comes from. */
export interface GateSource {
  /** Its `namespace/name`, as people see it. */
  key: string;
  /** What the names of its rows in the proxy start with. */
  rowKey: string;
}

export interface Clients {
  addresses: string[];
  countries: string[];
  localNetworks: boolean;
}

export interface AddressGate {
  type: "AccessList";
  source: GateSource;
  allow?: Clients;
  deny?: Clients;
  /** Whether a client that `allow` does not match goes on to the list's password. */
  passwordSuffices: boolean;
}

export interface MaintenanceGate {
  type: "Maintenance";
  message?: string;
  /** A client passes if the addresses of any one of these admit it. */
  bypass: AddressGate[];
}

export interface PasswordGate {
  type: "Password";
  source: GateSource;
  /** The key of the Secret that they are from, which is also that of their row. */
  secret: string;
  passwords: Passwords;
  /** The clients that need no password. */
  exempt?: Clients;
}

export interface RateLimitGate {
  type: "RateLimit";
  source: GateSource;
  /** The rules of a host that have the same policy draw on the same buckets. */
  bucket: string;
  perSecond: number;
  burst: number;
  exempt: string[];
}

export interface WafSettings {
  mode: "Block" | "Detect";
  paranoiaLevel: number;
  excludeRules: number[];
  /** An exclusion without rules turns the WAF off under its path. */
  exclusions: { path: string; rules: number[] }[];
  presets?: string[];
}

interface WafGate {
  type: "WAF";
  source: GateSource;
  settings: WafSettings;
}

export interface ForwardAuthGate {
  type: "ForwardAuth";
  source: GateSource;
  /** The headers of the service's answer that the upstream gets. */
  copyHeaders: string[];
  /** Without one, everyone is refused. */
  service?: AuthService;
}

/** How the proxy asks an outside service whether a request may pass. */
export interface AuthService {
  url: string;
  /** The `host:port` to connect to. */
  address: string;
  method: string;
  headers: Record<string, string>;
  timeoutMs: number;
  /** The CA certificates in base64 DER. Without them, the public roots are used. */
  roots?: string[];
  deniedNetworks: string[];
  /** The URL or path that a browser is sent to after a 401. */
  signInUrl?: string;
}

export interface LoginGate {
  type: "Login";
  /** The key of the host, to which a user must have access. */
  site: string;
  /** The `host:port` of the operator that is asked. Without one, everyone is refused. */
  operator?: string;
}

/** Within one host, gates with the same id do the same. */
export function gateId(gate: Gate): string {
  return "source" in gate ? `${gate.type} ${gate.source.rowKey}` : gate.type;
}
