{{/* "true" if the default entry point has HTTP/3, else empty. */}}
{{- define "charon.http3" -}}
{{- include "charon.http3At" (dict "root" . "entryPoint" (include "charon.defaultEntryPoint" . | fromJson)) -}}
{{- end -}}

{{/*
The same for any entry point. Takes a dict of `root` and `entryPoint`. Some clouds give no address to a LoadBalancer that
mixes TCP and UDP, so `auto` leaves UDP out of a new one, and never changes a Service that exists.
*/}}
{{- define "charon.http3At" -}}
{{- $service := .entryPoint.service -}}
{{- if ne (toString .entryPoint.http3) "auto" -}}
  {{- if .entryPoint.http3 }}true{{ end -}}
{{- else -}}
  {{- $live := lookup "v1" "Service" .root.Release.Namespace .entryPoint.serviceName -}}
  {{- if $live -}}
    {{- range $live.spec.ports }}{{ if eq .name "http3" }}true{{ end }}{{ end -}}
  {{- else if ne $service.type "LoadBalancer" -}}
    true
  {{- else if not (lookup "v1" "Namespace" "" "") -}}
    {{- /*
    Without a cluster to ask, as under Argo CD, this may be an upgrade of a Service that has the UDP port. It stays,
    except on EKS and GKE, where UDP works only on a Service that has been set up for it.
    */ -}}
    {{- $apis := .root.Capabilities.APIVersions -}}
    {{- $isCloud := or ($apis.Has "vpcresources.k8s.aws/v1beta1") ($apis.Has "networking.gke.io/v1") -}}
    {{- $mixing := pick ($service.annotations | default dict) "service.beta.kubernetes.io/aws-load-balancer-enable-tcp-udp-listener" "cloud.google.com/l4-rbs" -}}
    {{- if or (not $isCloud) $mixing $service.loadBalancerClass }}true{{ end -}}
  {{- end -}}
{{- end -}}
{{- end -}}

{{/*
"true" if the proxy's container in the cluster lacks its TCP port followed by its UDP port. A client-side patch that brings
both keeps only the first, and the Service's UDP port needs its name. Where both exist, a change of order would be refused.
*/}}
{{- define "charon.needsUdpFirst" -}}
{{- $live := lookup "apps/v1" (.Values.proxy.kind | default "Deployment") .Release.Namespace (print (include "charon.fullname" .) "-proxy") -}}
{{- $names := list -}}
{{- range (($live.spec).template).spec | default dict | dig "containers" list -}}
  {{- range .ports }}{{ $names = append $names .name }}{{ end -}}
{{- end -}}
{{- if and $live (not (contains "https http3" (join " " $names))) }}true{{ end -}}
{{- end -}}
