# Without honorLabels, Prometheus keeps a resource's namespace in exported_namespace; label_replace puts it back.
# Aggregating drops the pod's labels, so an alert outlives a change of leader.
groups:
  - name: charon
    rules:
      - alert: CharonNoLeader
        expr: absent(charon_leader == 1)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "No operator leads, so changes, renewals and checks have stopped."
      - alert: CharonCacheStale
        expr: max by (kind) (charon_cache_age_seconds) > 300
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The operator's view of {{ $labels.kind }} is over five minutes old."
      - alert: CharonKindUnavailable
        expr: max by (kind, scope, reason) (charon_cache_unavailable) > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The operator cannot read {{ $labels.kind }} in namespace {{ $labels.scope }}: {{ $labels.reason }}. Run charon doctor."
      - alert: CharonProxiesOutOfSync
        expr: charon_proxies_in_sync < charon_proxies or charon_proxies == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "A proxy lacks the current configuration, or none runs."
      - alert: CharonResourcesStalled
        expr: max by (kind) (charon_resources{condition="Stalled", status="True"}) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} of kind {{ $labels.kind }} are stalled; their conditions say what to change."
      - alert: CharonHostErrors
        expr: |-
          sum by (host) (rate(charon_proxy_requests_total{code=~"5.."}[5m]))
            / sum by (host) (rate(charon_proxy_requests_total[5m])) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 5% of the requests to {{ $labels.host }} fail."
  - name: charon-certificates
    rules:
      - alert: CharonCertificatesExpiring
        expr: max(charon_certificates{state="Expiring"}) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} certificates are near their end and have not been renewed."
      - alert: CharonCertificateExpired
        expr: |-
          max by (namespace, name) (
            label_replace(charon_certificate_expiry_timestamp_seconds, "namespace", "$1", "exported_namespace", "(.+)")
          ) < time()
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Certificate {{ $labels.namespace }}/{{ $labels.name }} has expired."
      - alert: CharonAcmeOrdersFailing
        expr: sum by (issuer) (increase(charon_acme_orders_total{result="failed"}[3h])) > 2
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Orders at {{ $labels.issuer }} keep failing."
  - name: charon-uptime
    rules:
      - alert: CharonMonitorDown
        expr: |-
          max by (namespace, name) (
            label_replace(charon_monitor_up, "namespace", "$1", "exported_namespace", "(.+)")
          ) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Monitor {{ $labels.namespace }}/{{ $labels.name }} is down."
      - alert: CharonMonitorCertificateExpiring
        expr: |-
          max by (namespace, name) (
            label_replace(charon_monitor_certificate_expiry_timestamp_seconds, "namespace", "$1", "exported_namespace", "(.+)")
          ) - time() < 86400
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The certificate that monitor {{ $labels.namespace }}/{{ $labels.name }} sees has less than a day left."
      - alert: CharonChecksLate
        expr: histogram_quantile(0.99, sum by (le) (rate(charon_monitor_check_delay_seconds_bucket[5m]))) > 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Checks start late; the operator may need more CPU."
      - alert: CharonNotificationsFailing
        expr: sum by (type) (increase(charon_notifications_total{result=~"failed|dropped"}[30m])) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Messages to {{ $labels.type }} channels fail; the channels' status says why."
