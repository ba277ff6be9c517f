import type { HostShape } from "./edits.ts";

const NGINX = "nginx.ingress.kubernetes.io/";

/** The `spec` of an Ingress that sends one path of each domain to a Service. */
export function ingressSpec(domains: string[], service = "app", path = "/"): object {
  const backend = { service: { name: service, port: { number: 8080 } } };
  const http = { paths: [{ path, pathType: "Prefix", backend }] };
  return { ingressClassName: "charon", rules: domains.map((host) => ({ host, http })) };
}

/** An Ingress cannot set a response header, so its edition goes to the app in `Host`, and the app sends it back. */
export function ingressAnnotations({ enabled, allow }: HostShape, edition: number): Record<string, string> {
  const annotations: Record<string, string> = { [`${NGINX}upstream-vhost`]: `edition-${edition}` };
  if (allow) annotations[`${NGINX}allowlist-source-range`] = allow.join(",");
  // Charon closes a host whose Ingress has an annotation that it does not know.
  if (!enabled) annotations[`${NGINX}not-an-annotation`] = "true";
  return annotations;
}

export function editionIn(hostHeader = ""): string | undefined {
  return /^edition-(\d+)$/.exec(hostHeader)?.[1];
}
