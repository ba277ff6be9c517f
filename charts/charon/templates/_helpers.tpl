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

{{/* What both Deployments share. Takes a dict of `root` and `component`. */}}
{{- define "charon.rollout" -}}
{{- $values := get .root.Values .component -}}
strategy:
  type: RollingUpdate
  {{- if or ($values.hostPorts).http ($values.hostPorts).https }}
  {{- /* A new pod cannot start on a node until the old one has freed its ports. */}}
  rollingUpdate: {maxUnavailable: 1, maxSurge: 0}
  {{- else }}
  rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  {{- end }}
{{- if not ($values.autoscaling).enabled }}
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

{{/* The port that clients use. Takes a dict of `root` and `scheme`. */}}
{{- define "charon.publicPort" -}}
{{- $proxy := .root.Values.proxy -}}
{{- $nodePorts := ternary $proxy.service.nodePorts (dict) (eq $proxy.service.type "NodePort") -}}
{{- $port := 0 -}}
{{- range list $proxy.publicPorts $proxy.hostPorts $nodePorts $proxy.service.ports -}}
  {{- $port = $port | default (get (. | default dict) $.scheme) -}}
{{- end -}}
{{- int $port -}}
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

{{- define "charon.podMetadata" -}}
labels:
  {{- include "charon.labels" .root | nindent 2 }}
  app.kubernetes.io/component: {{ .component }}
annotations:
  checksum/config: {{ include (printf "%s/%s-config.yaml" .root.Template.BasePath .component) .root | sha256sum }}
  {{- with (get .root.Values .component).podAnnotations }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end -}}

{{- define "charon.podSpec" -}}
enableServiceLinks: false
securityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  seccompProfile: {type: RuntimeDefault}
{{- with .root.Values.image.pullSecrets }}
imagePullSecrets: {{- toYaml . | nindent 2 }}
{{- end }}
{{- range $field, $value := pick (get .root.Values .component) "nodeSelector" "tolerations" "affinity" "priorityClassName" }}
{{- if $value }}
{{ dict $field $value | toYaml }}
{{- end }}
{{- end }}
{{- $selector := include "charon.podSelector" . | fromYaml }}
{{- with (get .root.Values .component).topologySpreadConstraints }}
topologySpreadConstraints:
  {{- range . }}
  - {{ set (deepCopy .) "labelSelector" (.labelSelector | default $selector) | toJson }}
  {{- end }}
{{- end }}
{{- end -}}

{{- define "charon.container" -}}
{{- $image := .root.Values.image -}}
image: {{ printf "%s:%s" $image.repository (toString ($image.tag | default .root.Chart.AppVersion)) | quote }}
imagePullPolicy: {{ $image.pullPolicy }}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
resources: {{- toYaml (get .root.Values .component).resources | nindent 2 }}
readinessProbe:
  httpGet: {path: /readyz, port: metrics}
  periodSeconds: {{ ternary 2 5 (eq .component "proxy") }}
  timeoutSeconds: 3
livenessProbe:
  httpGet: {path: /healthz, port: metrics}
  periodSeconds: 10
  timeoutSeconds: 5
  failureThreshold: 6
{{- end -}}
