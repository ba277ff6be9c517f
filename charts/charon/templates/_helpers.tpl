{{/* Cut at 50, so that suffixes such as "-internal-ca" still fit in a DNS label. */}}
{{- define "charon.fullname" -}}
{{- $name := ternary .Release.Name (printf "%s-charon" .Release.Name) (contains "charon" .Release.Name) -}}
{{- .Values.fullnameOverride | default $name | trunc 50 | trimSuffix "-" -}}
{{- end -}}

{{- define "charon.selectorLabels" -}}
app.kubernetes.io/name: charon
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "charon.labels" -}}
{{ include "charon.selectorLabels" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" }}
{{- end -}}

{{/* How a component's pods are replaced. Takes a dict of `root` and `component`. */}}
{{- define "charon.rollout" -}}
{{- $values := get .root.Values .component -}}
{{- $isDaemonSet := eq (toString $values.kind) "DaemonSet" -}}
{{ ternary "updateStrategy" "strategy" $isDaemonSet }}:
  type: RollingUpdate
  {{- if or ($values.hostPorts).http ($values.hostPorts).https }}
  {{- /* A new pod cannot start on a node until the old one has freed its ports. */}}
  rollingUpdate: {maxUnavailable: 1, maxSurge: 0}
  {{- else }}
  rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  {{- end }}
{{- if not (or $isDaemonSet ($values.autoscaling).enabled) }}
replicas: {{ $values.replicas }}
{{- end }}
selector: {{- include "charon.podSelector" . | nindent 2 }}
{{- end -}}

{{- define "charon.podSelector" -}}
matchLabels:
  {{- include "charon.selectorLabels" .root | nindent 2 }}
  app.kubernetes.io/component: {{ .component }}
{{- end -}}

{{/* The metadata of an object named for its component, and an optional `suffix`. */}}
{{- define "charon.metadata" -}}
name: {{ include "charon.fullname" .root }}-{{ .component }}{{ .suffix }}
namespace: {{ .root.Release.Namespace }}
labels:
  {{- include "charon.labels" .root | nindent 2 }}
  app.kubernetes.io/component: {{ .component }}
{{- end -}}

{{/* A JSON list with the release's own, or an empty one for all. */}}
{{- define "charon.watchNamespaces" -}}
{{- $watched := list -}}
{{- with .Values.watchNamespaces -}}
  {{- $watched = append . $.Release.Namespace | uniq | sortAlpha -}}
  {{- range $.Values.security.policyNamespaces -}}
    {{- if not (has . $watched) -}}
      {{- fail (printf "security.policyNamespaces: %s is not watched; add it to watchNamespaces" .) -}}
    {{- end -}}
  {{- end -}}
{{- end -}}
{{- toJson $watched -}}
{{- end -}}
