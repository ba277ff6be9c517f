import type { HeaderEdits } from "../api/fields.ts";
import type { Gate } from "./gates.ts";
import type { ResponseFilter, Rule } from "./rule.ts";

/** What holds for every rule of a host. */
export interface HostOptions {
  https: "Off" | "On" | "Forced";
  http2: boolean;
  /** The value of the Strict-Transport-Security header. */
  hsts?: string;
  requestHeaders: HeaderEdits;
  responseHeaders: HeaderEdits;
  proxyHeaders: boolean;
  websockets: boolean;
  compress: boolean;
  maxBodyBytes?: number;
  /** The key of the ConfigMap with the host's own error pages, which is also that of their row. */
  errorPages?: string;
  clientCertificates?: ClientCertificates;
}

/** Which certificates a host accepts from its clients. */
export interface ClientCertificates {
  isRequired: boolean;
  /** The name of the Secret that the roots are from. */
  caSecret: string;
  /** The CA certificates in base64 DER. Without them, everyone is refused. */
  roots?: string[];
}

export const DEFAULT_OPTIONS: Readonly<HostOptions> = {
  https: "On",
  http2: true,
  requestHeaders: { set: {}, remove: [] },
  responseHeaders: { set: {}, remove: [] },
  proxyHeaders: true,
  websockets: true,
  compress: false,
};

/** What one object gives to a host, with every reference followed and every default applied. */
export interface Contribution {
  options: HostOptions;
  rules: HostRule[];
  /** Whether a fault in the object makes it unsafe to serve any of the host. */
  closesHost?: boolean;
}

export interface HostRule extends Rule {
  /** The gates for other spellings of this rule's path, such as another letter case, which take a later rule. */
  otherSpellings?: Gate[];
  /** The options that the rule has in place of the host's. */
  overrides?: Partial<Pick<HostOptions, "requestHeaders" | "responseHeaders" | "maxBodyBytes">>;
}

/** Some domains, and all that is served on them. It becomes one row of the proxy's `sites` table. */
export interface VirtualHost extends HostOptions {
  domains: string[];
  /** In match order. */
  rules: HostRule[];
  /** Those of its mandatory policies, which have the last word on every response. */
  mandatoryFilters?: ResponseFilter[];
  /** The end of the break-glass that suspends the host's gates. */
  breakGlassUntil?: string;
}
