{{- /* The proxy's boot config. Sites and certificates are not here: the operator pushes them. */ -}}
{{- $proxy := .Values.proxy -}}
{{- $bind := "[{env.CHARON_BIND_ADDRESS}]" -}}

{{- $server := dict
  "routes" (list (dict "handle" (list (dict "handler" "charon"))))
  "automatic_https" (dict "disable" true)
  "max_header_bytes" 65536
-}}
{{- if or $proxy.trustedProxies $proxy.allowUnderscoreHeaders -}}
  {{- /* This source is the only module that sees headers with an underscore before Caddy drops them. */ -}}
  {{- $source := ternary "charon_keep_underscores" "static" (not (empty $proxy.allowUnderscoreHeaders)) -}}
  {{- $_ := set $server "trusted_proxies" (dict "source" $source "ranges" $proxy.trustedProxies) -}}
  {{- $_ := set $server "trusted_proxies_strict" 1 -}}
{{- end -}}
{{- if $proxy.proxyProtocol.enabled -}}
  {{- $allow := list -}}
  {{- range $proxy.proxyProtocol.allow -}}
    {{- $allow = append $allow (ternary . (printf "%s/%s" . (ternary "128" "32" (contains ":" .))) (contains "/" .)) -}}
  {{- end -}}
  {{- $_ := set $server "listener_wrappers" (list
    (dict "wrapper" "proxy_protocol" "allow" $allow "fallback_policy" "REJECT" "timeout" "5s")
    (dict "wrapper" "tls")
  ) -}}
{{- end -}}

{{- $http := merge (dict "listen" (list (print $bind ":8080")) "protocols" (list "h1" "h2c")) $server -}}

{{- /* 0-RTT is off: early data can be replayed, and its source address is unproven. */ -}}
{{- $certificates := dict "module" "charon_certificates" -}}
{{- $https := merge (dict
  "listen" (list (print $bind ":8443"))
  "protocols" (ternary (list "h1" "h2" "h3") (list "h1" "h2") (eq (include "charon.http3" .) "true"))
  "allow_0rtt" false
  "tls_connection_policies" (list
    (dict "match" (dict "charon_http1" (dict)) "alpn" (list "http/1.1") "handshake_context" $certificates)
    (dict "handshake_context" $certificates)
  )
) $server -}}

{{- /* Caddy's modules attach whole requests and responses to some log lines. */ -}}
{{- $delete := dict "filter" "delete" -}}
{{- $log := dict
  "level" (upper $proxy.logLevel)
  "writer" (dict "output" "stderr")
  "encoder" (dict "format" "filter" "wrap" (dict "format" "json") "fields" (dict "request" $delete "headers" $delete))
-}}

{{- /* To Caddy, a grace period of zero means forever. */ -}}
{{- $config := dict
  "admin" (dict "disabled" true "config" (dict "persist" false))
  "logging" (dict "logs" (dict "default" $log))
  "apps" (dict
    "charon" (dict
      "control_listen" (print $bind ":9443")
      "control_dir" "{env.CHARON_CONTROL_DIR}"
      "health_listen" (print $bind ":9090")
      "access_log" $proxy.accessLog
    )
    "tls" (dict "disable_ocsp_stapling" true "disable_storage_check" true "disable_storage_clean" true)
    "http" (dict
      "http_port" 8080
      "https_port" 8443
      "shutdown_delay" (printf "%ds" (int $proxy.shutdownDelaySeconds))
      "grace_period" (printf "%dms" (max 1 (mul 1000 (int $proxy.gracePeriodSeconds))))
      "servers" (dict "http" $http "https" $https)
    )
  )
-}}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "charon.fullname" . }}-proxy
  namespace: {{ .Release.Namespace }}
  labels:
    {{- include "charon.labels" . | nindent 4 }}
data:
  caddy.json: |
    {{- toPrettyJson $config | nindent 4 }}
