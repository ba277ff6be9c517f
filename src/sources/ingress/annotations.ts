const NGINX = "nginx.ingress.kubernetes.io/";

/** Without these of ingress-nginx, nobody gets in who did not before. */
const HARMLESS = [
  /^(affinity(-mode|-canary-behavior)?|session-cookie-.*|load-balance|upstream-hash-by.*|service-upstream)$/,
  /^proxy-(connect-timeout|send-timeout|next-upstream.*|http-version|redirect-(from|to)|cookie-(domain|path))$/,
  /^proxy-(buffering|buffer-size|buffers-number|busy-buffers-size|max-temp-file-size|request-buffering)$/,
  /^(enable-cors|cors-.*|enable-(access-log|rewrite-log|opentracing|opentelemetry)|http2-push-preload)$/,
  /^(auth-realm|client-body-buffer-size|connection-proxy-header|custom-http-errors|default-backend|canary(-.*)?)$/,
  /^(from-to-www-redirect|server-alias|preserve-trailing-slash|use-port-in-redirects|x-forwarded-prefix)$/,
];

const OTHER_CONTROLLER =
  /^(([-a-z]+\.)?ingress\.kubernetes\.io|nginx\.(org|com)|haproxy\.(org|com)|haproxy-ingress\.github\.io|konghq\.com|k8s\.apisix\.apache\.org)\//;

const PROTECTIVE =
  /auth|allow|white|deny|black|block|snippet|middleware|plugin|polic|limit|waf|secur|jwt|cidr|tls\.options/;

export interface Remark {
  message: string;
  /** A protection is lost, so the host must not be served. */
  closes: boolean;
}

/** Reads ingress-nginx's annotations and knows which were left. Remarks never quote a value, which may hold a secret. */
export class Annotations {
  readonly #unread: Map<string, string>;
  readonly #remarks: Remark[] = [];

  constructor(annotations: Record<string, string> = {}) {
    this.#unread = new Map(Object.entries(annotations));
  }

  /** `parse` gives undefined for a value that is not `expected`, which closes the host. */
  read<T>(name: string, expected: string, parse: (value: string) => T | undefined): T | undefined {
    const value = this.#unread.get(NGINX + name);
    if (value === undefined) return undefined;
    this.#unread.delete(NGINX + name);
    const parsed = parse(value.trim());
    if (parsed === undefined) this.refuse(name, `must be ${expected}`);
    return parsed;
  }

  flag(name: string): boolean | undefined {
    return this.read(name, "true or false", (value) =>
      /^(true|t|1|false|f|0)$/i.test(value) ? /^[t1]/i.test(value) : undefined,
    );
  }

  count(name: string): number | undefined {
    return this.read(name, "a whole number", (value) => (/^\d{1,6}$/.test(value) ? Number(value) : undefined));
  }

  matching(name: string, expected: string, pattern: RegExp): string | undefined {
    return this.read(name, expected, (value) => (pattern.test(value) ? value : undefined));
  }

  refuse(name: string, why: string): void {
    this.#remarks.push({ message: `${NGINX}${name} ${why}`, closes: true });
  }

  /** On the values refused and the annotations not read so far. */
  remarks(): Remark[] {
    const left = [...this.#unread.keys()].filter((key) => key.startsWith(NGINX) || OTHER_CONTROLLER.test(key));
    return [
      ...this.#remarks,
      ...left.sort().map((key) => {
        const closes = mayProtect(key);
        return { message: `${key} is not supported${closes ? ", and may be a protection" : ""}`, closes };
      }),
    ];
  }
}

function mayProtect(key: string): boolean {
  const name = key.slice(key.indexOf("/") + 1);
  return key.startsWith(NGINX) ? !HARMLESS.some((pattern) => pattern.test(name)) : PROTECTIVE.test(name);
}
