{{- if .Values.discovery.ingress }}
{{- $classes := list .Values.discovery.ingressClass }}
{{- range include "charon.entryPoints" . | fromJsonArray }}{{ $classes = concat $classes .ingressClasses }}{{ end }}
{{- range $classes }}
---
apiVersion: networking.k8s.io/v1
kind: IngressClass
metadata:
  name: {{ toJson . }}
  labels: {{- include "charon.labels" $ | nindent 4 }}
spec:
  controller: charon.dev/ingress
{{- end }}
{{- end }}
