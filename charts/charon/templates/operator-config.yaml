{{- $selector := printf "app.kubernetes.io/name=charon,app.kubernetes.io/instance=%s,app.kubernetes.io/component=proxy" .Release.Name -}}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "charon.fullname" . }}-operator
  namespace: {{ .Release.Namespace }}
  labels: {{- include "charon.labels" . | nindent 4 }}
data:
  config.json: |
    {
      "name": {{ include "charon.fullname" . | toJson }},
      "logLevel": {{ toJson .Values.operator.logLevel }},
      "clusterDomain": {{ toJson .Values.clusterDomain }},
      "watchNamespaces": {{ include "charon.watchNamespaces" . }},
      "discovery": {{ toJson .Values.discovery }},
      "certificates": {{ include "charon.certificates" . }},
      "security": {{ pick .Values.security "enabled" "modules" "policyNamespaces" | toJson }},
      "crowdsec": {{ toJson .Values.crowdsec }},
      "breakGlass": {{ toJson .Values.breakGlass }},
      "portal": {{ toJson .Values.portal }},
      "leaseSeconds": {{ toJson (.Values.operator.leaseSeconds | default 15) }},
      "missingReferenceSeconds": {{ int (.Values.operator.missingReferenceSeconds | default 180) }},
      "clusterRole": {{ print (include "charon.fullname" .) "-operator" | toJson }},
      "shutdownDelaySeconds": {{ toJson .Values.operator.shutdownDelaySeconds }},
      "trustedRoots": {{ toJson .Values.trustedRoots }},
      "outbound": {"deny": {{ toJson (.Values.outbound.deny | default list) }}},
      "monitors": {"viaProxyService": {{ toJson .Values.monitors.viaProxyService }}},
      {{- with include "charon.entryPoints" . | fromJsonArray }}
      "entryPoints": [
        {{- range $position, $entryPoint := . }}{{ if $position }},{{ end }}
        {
          "name": {{ toJson .name }},
          "ingressClasses": {{ toJson .ingressClasses }},
          {{- include "charon.portSettings" . | nindent 10 }}
        }
        {{- end }}
      ],
      {{- end }}
      "proxy": {
        "selector": {{ toJson $selector }},
        {{- include "charon.portSettings" (include "charon.defaultEntryPoint" . | fromJson) | nindent 8 }}
      }
    }
