{{- range prepend (include "charon.entryPoints" . | fromJsonArray) (include "charon.defaultEntryPoint" . | fromJson) }}
{{- $service := .service -}}
{{- $nodePorts := ternary (dict) ($service.nodePorts | default dict) (eq $service.type "ClusterIP") -}}
{{- $http3 := include "charon.http3At" (dict "root" $ "entryPoint" .) -}}
{{- $annotations := deepCopy ($service.annotations | default dict) -}}
{{- if eq (toString .http3) "true" }}{{ $_ := set $annotations "charon.dev/http3" "true" }}{{ end }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ .serviceName }}
  namespace: {{ $.Release.Namespace }}
  labels:
    {{- include "charon.labels" $ | nindent 4 }}
    app.kubernetes.io/component: proxy
    {{- with .name }}
    charon.dev/entry-point: {{ quote . }}
    {{- end }}
  {{- with $annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ $service.type }}
  {{- if ne $service.type "ClusterIP" }}
  externalTrafficPolicy: {{ $service.externalTrafficPolicy }}
  {{- end }}
  {{- $fields := list "clusterIP" "ipFamilyPolicy" "ipFamilies" }}
  {{- if eq $service.type "LoadBalancer" }}
  {{- $fields = concat $fields (list "loadBalancerClass" "loadBalancerIP" "loadBalancerSourceRanges") }}
  {{- end }}
  {{- range $field := $fields }}
  {{- with get $service $field }}
  {{ $field }}: {{ toJson . }}
  {{- end }}
  {{- end }}
  selector:
    {{- include "charon.selectorLabels" $ | nindent 4 }}
    app.kubernetes.io/component: proxy
  ports:
    - {name: http, port: {{ int $service.ports.http }}, targetPort: {{ .targets.http }}, protocol: TCP{{ with $nodePorts.http }}, nodePort: {{ int . }}{{ end }}}
    {{- /*
    Helm 3 and client-side apply merge ports by number alone, so change these two with care:
    - A patch that drops UDP deletes both. It makes TCP again only because that entry loses a field, `protocol`, and only
      from the fields in which it differs from UDP, which are the name and the target.
    - A patch cannot add UDP beside TCP. The annotation charon.dev/http3 has the operator add it.
    - Such patches garble the container's ports too, so at the default entry point TCP's target is a number.
    - A change of the UDP entry alone would be merged into TCP.
    - TCP comes first, since the AWS Load Balancer Controller may listen only on the first of the two.
    */}}
    - {name: https, port: {{ int $service.ports.https }}, targetPort: {{ .targets.https }}{{ if $http3 }}, protocol: TCP{{ end }}{{ with $nodePorts.https }}, nodePort: {{ int . }}{{ end }}}
    {{- if $http3 }}
    - {name: http3, port: {{ int $service.ports.https }}, targetPort: {{ .targets.http3 }}, protocol: UDP{{ with $nodePorts.https }}, nodePort: {{ int . }}{{ end }}}
    {{- end }}
{{- end }}
