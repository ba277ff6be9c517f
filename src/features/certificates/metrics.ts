import { CERTIFICATES } from "../../api/certificate.ts";
import type { Leader } from "../../platform/kube/controller.ts";
import { gauge, type Sample } from "../../runtime/gauge.ts";

export function reportCertificateMetrics({ cache: { store }, metrics, term: { signal } }: Leader): void {
  gauge(metrics, {
    name: "charon_certificate_expiry_timestamp_seconds",
    help: "When the served certificate expires.",
    signal,
    read: () =>
      store
        .all(CERTIFICATES)
        .flatMap(({ metadata: { namespace = "", name }, status }): Sample[] =>
          status?.notAfter
            ? [[{ namespace, name, source: status.source ?? "" }, Date.parse(status.notAfter) / 1_000]]
            : [],
        ),
  });
  gauge(metrics, {
    name: "charon_certificates",
    help: "Certificates by state.",
    signal,
    read(): Sample[] {
      const groups = Map.groupBy(store.all(CERTIFICATES), ({ status }): string => status?.state ?? "Pending");
      return ["Pending", "Valid", "Expiring", "Expired", "Untrusted"].map((state) => [
        { state },
        groups.get(state)?.length ?? 0,
      ]);
    },
  });
}
