{{- define "charon.namespacedResources" -}}
[proxyhosts, accesslists, certificates, dnsproviders, uptimemonitors, notificationchannels, securitypolicies]
{{- end }}

{{- define "charon.rules.cluster" }}
  - apiGroups: [charon.dev]
    resources: [charonusers]
    verbs: [get, list, watch]
  - apiGroups: [charon.dev]
    resources: [charonusers/status]
    verbs: [patch]
  - apiGroups: [""]
    resources: [namespaces]
    verbs: [list, watch]
  # Each release's ClusterRole says which namespaces it serves.
  - apiGroups: [rbac.authorization.k8s.io]
    resources: [clusterroles]
    verbs: [list, watch]
{{- end }}

{{- define "charon.rules.events" }}
  - apiGroups: [""]
    resources: [events]
    verbs: [create]
{{- end }}

{{- define "charon.rules.watched" }}
  - apiGroups: [charon.dev]
    resources: {{ include "charon.namespacedResources" . }}
    verbs: [get, list, watch]
  - apiGroups: [charon.dev]
    resources:
      - proxyhosts/status
      - accesslists/status
      - certificates/status
      - dnsproviders/status
      - uptimemonitors/status
      - notificationchannels/status
      - securitypolicies/status
    verbs: [patch]
  # The finalizer that holds a list while a host uses it.
  - apiGroups: [charon.dev]
    resources: [accesslists]
    verbs: [patch]
  # A host's automatic Certificate and UptimeMonitor.
  - apiGroups: [charon.dev]
    resources: [certificates, uptimemonitors]
    verbs: [create, patch, delete]
  - apiGroups: [""]
    resources: [services]
    verbs: [list, watch]
  - apiGroups: [discovery.k8s.io]
    resources: [endpointslices]
    verbs: [list, watch]
  {{- if or .Values.discovery.ingress .Values.discovery.services }}
  # What discovery makes.
  - apiGroups: [charon.dev]
    resources: [proxyhosts, accesslists, securitypolicies]
    verbs: [create, patch, delete]
  {{- end }}
  {{- if .Values.discovery.ingress }}
  - apiGroups: [networking.k8s.io]
    resources: [ingresses]
    verbs: [list, watch]
  - apiGroups: [networking.k8s.io]
    resources: [ingresses/status]
    verbs: [patch]
  {{- end }}
  # Certificates are read from, and issued into, Secrets in their own namespaces.
  - apiGroups: [""]
    resources: [secrets]
    verbs: [get, list, watch, create, update]
  # Hosts' own error pages. Only the ConfigMaps that a host names are fetched.
  - apiGroups: [""]
    resources: [configmaps]
    verbs: [get, list, watch]
  {{- include "charon.rules.events" . }}
{{- end }}

{{- define "charon.rules.own" }}
  - apiGroups: [""]
    resources: [pods]
    verbs: [list, watch]
  # The portal's own host.
  - apiGroups: [charon.dev]
    resources: [proxyhosts]
    verbs: [create, patch, delete]
  # A client-side patch cannot add the UDP port beside the TCP one.
  - apiGroups: [""]
    resources: [services]
    resourceNames: [{{ include "charon.fullname" . }}-proxy{{ range include "charon.entryPoints" . | fromJsonArray }}, {{ .serviceName }}{{ end }}]
    verbs: [get, update]
  # The records of finished ACME orders.
  - apiGroups: [""]
    resources: [secrets]
    verbs: [delete]
  # RBAC cannot limit `create` to a name.
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [{{ include "charon.fullname" . }}]
    verbs: [get, list, watch, update]
{{- end }}

{{/* A role for the operator and its binding. Takes `root`, `name`, the names of `rules`, the role's `annotations` and, unless cluster-wide, `namespace`. */}}
{{- define "charon.grant" }}
{{- $kind := ternary "ClusterRole" "Role" (empty .namespace) }}
{{- $metadata := dict "name" .name "labels" (include "charon.labels" .root | fromYaml) | merge (pick . "namespace") }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata: {{- merge (pick . "annotations") $metadata | toYaml | nindent 2 }}
rules:
  {{- range .rules }}
  {{- include (print "charon.rules." .) $.root }}
  {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata: {{- toYaml $metadata | nindent 2 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: {{ $kind }}
  name: {{ .name }}
subjects:
  - kind: ServiceAccount
    name: {{ include "charon.fullname" .root }}-operator
    namespace: {{ .root.Release.Namespace }}
{{- end }}
