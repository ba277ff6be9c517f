{{- $policy := .Values.networkPolicy }}
{{- if ($policy).enabled }}
{{- range $component := list "operator" "proxy" }}
{{- $pods := dict "root" $ "component" $component }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "charon.metadata" $pods | nindent 2 }}
spec:
  podSelector: {{- include "charon.podSelector" $pods | nindent 4 }}
  policyTypes: [Ingress]
  ingress:
    # The only way to the control and portal ports.
    - from:
        - podSelector:
            matchLabels: {{- include "charon.selectorLabels" $ | nindent 14 }}
    - ports:
        - {port: 9090, protocol: TCP}
      {{- with $policy.metricsFrom }}
      from: {{- toYaml . | nindent 8 }}
      {{- end }}
    - ports:
        - {port: 8080, protocol: TCP}
      {{- if eq $component "proxy" }}
        - {port: 8443, protocol: TCP}
        {{- if include "charon.http3" $ }}
        - {port: 8443, protocol: UDP}
        {{- end }}
      {{- range $entryPoint := include "charon.entryPoints" $ | fromJsonArray }}
    - ports:
        {{- range $use, $_ := .podPorts }}
        - {port: {{ get $entryPoint.targets $use }}, protocol: {{ ternary "UDP" "TCP" (eq $use "http3") }}}
        {{- end }}
      {{- with .from }}
      from: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- end }}
      {{- else if $policy.operatorFrom }}
      from: {{- toYaml $policy.operatorFrom | nindent 8 }}
      {{- end }}
{{- end }}
{{- end }}
