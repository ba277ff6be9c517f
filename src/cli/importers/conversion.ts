import { hash } from "node:crypto";
import { canonicalDomain } from "../../api/domain.ts";
import { inputSchema, type Schema } from "../../api/generate/openapi.ts";
import type { Kind } from "../../api/kind.ts";
import { PROXY_HOSTS, type ProxyHostInput } from "../../api/proxy-host.ts";
import { explainIssues } from "../../api/rules.ts";
import { withoutDefaults } from "./tidy.ts";

export interface Converted {
  manifest: {
    apiVersion: string;
    kind: string;
    metadata: { name: string; namespace?: string };
    [field: string]: unknown;
  };
  comments: string[];
}

export interface Draft<Spec> {
  /** How the report refers to the original, such as `proxy host 12 (wiki.example.com)`. */
  label: string;
  /** Any text, from which a valid object name is made. */
  name: string;
  /** The object's namespace. The default is the namespace of the import. */
  namespace?: string;
  spec: Spec;
}

const NAME_LENGTH = 52;

/**
 * Collects the objects and notes of an import. Every object that it accepts passes its schema, and has a valid, unique
 * name.
 */
export class Conversion {
  readonly objects: Converted[] = [];
  /** What could not be carried over, and why. It never holds a secret. */
  readonly report: string[] = [];
  readonly namespace: string | undefined;
  /** For each name, the last number that was put after it. */
  readonly #names = new Map<string, number>();
  readonly #domains = new Map<string, string>();
  readonly #schemas = new Map<Kind, Schema>();

  constructor(namespace?: string) {
    this.namespace = namespace;
  }

  note(label: string, text: string): void {
    this.report.push(`${label}: ${text}`);
  }

  /** Adds an object and returns its name. An invalid object is reported instead, and the result is undefined. */
  add(kind: Kind, draft: Draft<object>, comments: string[] = []): string | undefined {
    const { error } = kind.spec.safeParse(draft.spec);
    if (error) {
      this.note(draft.label, `left out, as it makes no valid ${kind.kind}: ${explainIssues(error, "spec")}`);
      return undefined;
    }
    const schema = this.#schemas.get(kind) ?? inputSchema(kind.spec);
    this.#schemas.set(kind, schema);
    const metadata = this.#metadata(
      kind.kind,
      draft.name,
      kind.namespaced ? (draft.namespace ?? this.namespace) : undefined,
    );
    const spec = withoutDefaults(JSON.parse(JSON.stringify(draft.spec)), schema);
    this.objects.push({ manifest: { apiVersion: kind.apiVersion, kind: kind.kind, metadata, spec }, comments });
    return metadata.name;
  }

  /**
   * Adds a ProxyHost that is never more open than the original. If any protection is `lost`, or a domain is taken, the
   * host is disabled and a comment says why.
   */
  addHost(draft: Draft<ProxyHostInput>, lost: readonly string[] = []): string | undefined {
    const domains = draft.spec.domains.map(canonicalDomain);
    const invalid = draft.spec.domains.find((_, position) => !domains[position]);
    if (invalid !== undefined) {
      this.note(draft.label, `left out, as "${invalid}" is no domain`);
      return undefined;
    }
    const unique = [...new Set(domains.filter((domain) => domain !== undefined))];
    const taken = draft.spec.enabled === false ? [] : unique.filter((domain) => this.#domains.has(domain));
    const reasons = [...lost, ...taken.map((domain) => `${domain} belongs to ${this.#domains.get(domain)}`)];
    const spec = { ...draft.spec, domains: unique, enabled: draft.spec.enabled !== false && reasons.length === 0 };
    const name = this.add(
      PROXY_HOSTS,
      { ...draft, spec },
      reasons.map((reason) => `Disabled: ${reason}`),
    );
    if (!name) return undefined;
    for (const reason of reasons) this.note(draft.label, `disabled: ${reason}`);
    for (const domain of spec.enabled ? unique : []) this.#domains.set(domain, draft.label);
    return name;
  }

  /** Adds a Secret and returns its name. Credentials must reach the output only through this method. */
  addSecret(
    name: string,
    stringData: Record<string, string>,
    options: { type?: string; namespace?: string } = {},
  ): string {
    const metadata = this.#metadata("Secret", name, options.namespace ?? this.namespace);
    this.objects.push({
      manifest: { apiVersion: "v1", kind: "Secret", metadata, type: options.type, stringData },
      comments: [],
    });
    return metadata.name;
  }

  #metadata(kind: string, hint: string, namespace: string | undefined): Converted["manifest"]["metadata"] {
    const base = slug(hint);
    const keyFor = (name: string): string => `${kind} ${namespace} ${name}`;
    let [name, number] = [base, this.#names.get(keyFor(base)) ?? 1];
    while (this.#names.has(keyFor(name))) name = `${base}-${++number}`;
    this.#names.set(keyFor(name), 1).set(keyFor(base), number);
    return { name, namespace };
  }
}

/** Makes a DNS label from any text. Where much of the text is lost, a digest of it keeps the name unique and stable. */
function slug(text: string): string {
  const plain = text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replace(/^\*\./, "wildcard.");
  const label = plain.replace(/[^a-z0-9]+/g, "-").replace(/^-|-$/g, "");
  // The operator's own objects end in -auto.
  if (label && label.length <= NAME_LENGTH && !label.endsWith("-auto")) return label;
  return `${label.slice(0, NAME_LENGTH - 7).replace(/-$/, "") || "x"}-${hash("sha256", text).slice(0, 6)}`;
}
