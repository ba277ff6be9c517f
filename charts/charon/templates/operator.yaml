{{/* A quantity of memory in whole MiB, or 0 if there is none. */}}
{{- define "charon.mebibytes" -}}
{{- $text := toString (. | default 0) -}}
{{- $suffix := regexFind "[A-Za-z]*$" $text -}}
{{- $units := dict "" 1 "k" 1e3 "M" 1e6 "G" 1e9 "T" 1e12 "Ki" 1024 "Mi" 1048576 "Gi" 1073741824 "Ti" 1099511627776 -}}
{{- divf (mulf (trimSuffix $suffix $text) (get $units $suffix | default 0)) 1048576 | int -}}
{{- end -}}

{{/*
The most that the operator's heap may hold, in MiB. V8 also takes it as a hint: under a cap of 2 GiB or more, it lets
the heap grow to four times what is live before it collects.
*/}}
{{- define "charon.operatorHeap" -}}
{{- $resources := .Values.operator.resources | default dict -}}
{{- $limit := include "charon.mebibytes" (get ($resources.limits | default dict) "memory") | int -}}
{{- $request := include "charon.mebibytes" (get ($resources.requests | default dict) "memory") | int -}}
{{- if $limit }}{{ div (mul $limit 3) 4 }}{{ else }}{{ max 1024 (mul $request 2) }}{{ end -}}
{{- end -}}

{{- define "charon.operatorEnv" -}}
# Without these, V8's young generation and malloc's arenas are sized for the node, not for the pod,
# and four collector threads take the pod's share of the CPU from the one that pushes changes.
- name: NODE_OPTIONS
  value: --max-old-space-size={{ include "charon.operatorHeap" . }} --max-semi-space-size=4 --v8-pool-size=1
- {name: MALLOC_ARENA_MAX, value: "2"}
# Left to itself, malloc raises this after the first large list, and then gives large blocks back no more.
- {name: MALLOC_MMAP_THRESHOLD_, value: "131072"}
- name: POD_NAME
  valueFrom: {fieldRef: {apiVersion: v1, fieldPath: metadata.name}}
- name: POD_NAMESPACE
  valueFrom: {fieldRef: {apiVersion: v1, fieldPath: metadata.namespace}}
- name: POD_IP
  valueFrom: {fieldRef: {apiVersion: v1, fieldPath: status.podIP}}
{{- with .Values.dns.servers }}
- {name: CHARON_DNS_SERVERS, value: {{ join "," . | quote }}}
{{- end }}
{{- if .Values.acme.dns01.scriptsVolume }}
- {name: CHARON_DNS_SCRIPTS, value: /etc/charon/dns-scripts}
- {name: TMPDIR, value: /tmp}
{{- end }}
{{- end -}}

{{- $name := include "charon.fullname" . -}}
{{- $operator := dict "root" . "component" "operator" -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ $name }}-operator
  namespace: {{ .Release.Namespace }}
  labels:
    {{- include "charon.labels" . | nindent 4 }}
    app.kubernetes.io/component: operator
spec:
  {{- include "charon.rollout" $operator | nindent 2 }}
  template:
    metadata:
      {{- include "charon.podMetadata" $operator | nindent 6 }}
    spec:
      {{- include "charon.podSpec" $operator | nindent 6 }}
      serviceAccountName: {{ $name }}-operator
      containers:
        - name: operator
          {{- include "charon.container" $operator | nindent 10 }}
          command: [charon]
          args: [operator, --config, /etc/charon/operator/config.json]
          env: {{- include "charon.env" (dict "own" (include "charon.operatorEnv" .) "more" .Values.operator.env) | nindent 12 }}
          ports:
            - {name: http, containerPort: 8080, protocol: TCP}
            - {name: portal, containerPort: 9443, protocol: TCP}
            - {name: metrics, containerPort: 9090, protocol: TCP}
          volumeMounts:
            - {name: config, mountPath: /etc/charon/operator, readOnly: true}
            {{- if .Values.acme.dns01.scriptsVolume }}
            - {name: dns-scripts, mountPath: /etc/charon/dns-scripts, readOnly: true}
            - {name: scratch, mountPath: /tmp}
            {{- end }}
            {{- with .Values.operator.volumeMounts }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
      volumes:
        - name: config
          configMap:
            name: {{ $name }}-operator
        {{- with .Values.acme.dns01.scriptsVolume }}
        - name: dns-scripts
          {{- toYaml . | nindent 10 }}
        - name: scratch
          emptyDir: {sizeLimit: 64Mi}
        {{- end }}
        {{- with .Values.operator.volumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}-operator
  namespace: {{ .Release.Namespace }}
  labels:
    {{- include "charon.labels" . | nindent 4 }}
    app.kubernetes.io/component: operator
spec:
  selector:
    {{- include "charon.selectorLabels" . | nindent 4 }}
    app.kubernetes.io/component: operator
  ports:
    - {name: http, port: 8080, targetPort: http, protocol: TCP}
    - {name: portal, port: 9443, targetPort: portal, protocol: TCP}
    - {name: metrics, port: 9090, targetPort: metrics, protocol: TCP}
