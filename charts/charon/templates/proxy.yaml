{{- define "charon.proxyEnv" -}}
- {name: CHARON_CONTROL_DIR, value: /etc/charon/control}
- {name: CHARON_NAMESPACE, valueFrom: {fieldRef: {fieldPath: metadata.namespace}}}
- {name: CHARON_NODE_NAME, valueFrom: {fieldRef: {fieldPath: spec.nodeName}}}
# Caddy expects folders of its own; nothing in them needs to last.
- {name: XDG_CONFIG_HOME, value: /var/lib/charon/config}
- {name: XDG_DATA_HOME, value: /var/lib/charon/data}
{{- with .Values.dns.servers }}
- {name: CHARON_DNS_SERVERS, value: {{ join "," . | quote }}}
{{- end }}
{{- if .Values.security.countryDatabase.volume }}
- {name: CHARON_COUNTRY_DATABASE, value: {{ print "/etc/charon/countries/" .Values.security.countryDatabase.file | quote }}}
{{- end }}
{{- with include "charon.entryPoints" . | fromJsonArray }}
{{- $ports := dict }}
{{- range . }}{{ $_ := set $ports .name .podPorts }}{{ end }}
- {name: CHARON_ENTRY_POINTS, value: {{ toJson $ports | quote }}}
{{- end }}
{{- with .Values.proxy.clientAddressHeader }}
- {name: CHARON_CLIENT_ADDRESS_HEADER, value: {{ quote . }}}
{{- end }}
{{- with (.Values.proxy.tracing).endpoint }}
- {name: CHARON_TRACING_ENDPOINT, value: {{ trim . | quote }}}
- {name: CHARON_TRACING_SAMPLE_RATIO, value: {{ dig "sampleRatio" 0.01 $.Values.proxy.tracing | toJson | quote }}}
{{- end }}
{{- end -}}

{{- $name := include "charon.fullname" . -}}
{{- $hostPorts := .Values.proxy.hostPorts | default dict -}}
{{- $hasUdp := not (empty .Values.proxy.http3) -}}
{{- $entryPoints := include "charon.entryPoints" . | fromJsonArray -}}
{{- $proxy := dict "root" . "component" "proxy" -}}
apiVersion: apps/v1
kind: {{ .Values.proxy.kind | default "Deployment" }}
metadata:
  name: {{ $name }}-proxy
  namespace: {{ .Release.Namespace }}
  labels:
    {{- include "charon.labels" . | nindent 4 }}
    app.kubernetes.io/component: proxy
spec:
  {{- include "charon.rollout" $proxy | nindent 2 }}
  template:
    metadata:
      {{- include "charon.podMetadata" $proxy | nindent 6 }}
    spec:
      {{- include "charon.podSpec" $proxy | nindent 6 }}
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: {{ add .Values.proxy.shutdownDelaySeconds .Values.proxy.gracePeriodSeconds 5 }}
      containers:
        {{- /*
        A client-side patch merges a container's ports by number, and garbles them when UDP comes or goes. HTTPS depends on
        them only through a host port. There the container gets another name, so that it is replaced whole.
        */}}
        - name: {{ ternary "proxy-tcp" "proxy" (and (not $hasUdp) (not (empty $hostPorts.https))) }}
          {{- include "charon.container" $proxy | nindent 10 }}
          command: [charon-proxy]
          args: [run, --config, /etc/charon/proxy/caddy.json{{ if $entryPoints }}, --adapter, charon{{ end }}]
          env: {{- include "charon.env" (dict "own" (include "charon.proxyEnv" .) "more" .Values.proxy.env) | nindent 12 }}
          ports:
            - {name: http, containerPort: 8080, protocol: TCP{{ with $hostPorts.http }}, hostPort: {{ int . }}{{ end }}}
            {{- $https := dict "name" "https" "containerPort" 8443 "protocol" "TCP" }}
            {{- with $hostPorts.https }}{{ $_ := set $https "hostPort" (int .) }}{{ end }}
            {{- $ports := ternary (list $https (merge (dict "name" "http3" "protocol" "UDP") $https)) (list $https) $hasUdp }}
            {{- if and (not $hostPorts.https) (include "charon.needsUdpFirst" .) }}{{ $ports = reverse $ports }}{{ end }}
            {{- toYaml $ports | nindent 12 }}
            - {name: control, containerPort: 9443, protocol: TCP}
            - {name: metrics, containerPort: 9090, protocol: TCP}
            {{- range $entryPoint := $entryPoints }}
            {{- range $use, $number := .podPorts }}
            - {name: {{ get $entryPoint.targets $use }}, containerPort: {{ int $number }}, protocol: {{ ternary "UDP" "TCP" (eq $use "http3") }}}
            {{- end }}
            {{- end }}
          volumeMounts:
            - {name: config, mountPath: /etc/charon/proxy, readOnly: true}
            - {name: control, mountPath: /etc/charon/control, readOnly: true}
            - {name: scratch, mountPath: /var/lib/charon}
            {{- if .Values.security.countryDatabase.volume }}
            - {name: countries, mountPath: /etc/charon/countries, readOnly: true}
            {{- end }}
            {{- with .Values.proxy.volumeMounts }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
      volumes:
        {{- with .Values.security.countryDatabase.volume }}
        - name: countries
          {{- toYaml . | nindent 10 }}
        {{- end }}
        - name: config
          configMap:
            name: {{ $name }}-proxy
        # The operator makes this Secret when it first starts. Its other keys are not for the proxy.
        - name: control
          secret:
            secretName: {{ $name }}-control
            items:
              - {key: ca.crt, path: ca.crt}
              - {key: proxy.crt, path: proxy.crt}
              - {key: proxy.key, path: proxy.key}
        - name: scratch
          emptyDir: {sizeLimit: 16Mi}
        {{- with .Values.proxy.volumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
