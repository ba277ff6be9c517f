{{/*
The entry points besides the default one, as a JSON list, with every default applied.

A Service reaches its entry point's ports by names that only that entry point has. A pod that lacks the entry point, as
one from before an upgrade does, lacks those names, and so is not among the Service's endpoints. The numbers follow from the
name too, so they stay as others come and go; but since two names can lead to the same, nothing depends on them.
*/}}
{{- define "charon.entryPoints" -}}
{{- $all := list -}}
{{- $takenPorts := dict -}}
{{- $classes := dict .Values.discovery.ingressClass "discovery.ingressClass" -}}
{{- range $name, $values := .Values.entryPoints -}}
{{- if kindIs "map" $values -}}
  {{- $field := print "entryPoints." $name -}}
  {{- if has $name (list "default" "metrics") -}}
    {{- fail (printf "%s: the chart has a Service for that name already; choose another. The entry point default is proxy.service" $field) -}}
  {{- end -}}
  {{- $serviceName := printf "%s-proxy-%s" (include "charon.fullname" $) $name -}}
  {{- if gt (len $serviceName) 63 -}}
    {{- fail (printf "%s: the name of its Service, %s, is over 63 characters; shorten it, or set fullnameOverride" $field $serviceName) -}}
  {{- end -}}
  {{- range $values.ingressClasses -}}
    {{- if hasKey $classes . -}}
      {{- fail (printf "%s.ingressClasses: %s is also in %s; a class leads to one entry point" $field . (get $classes .)) -}}
    {{- end -}}
    {{- $_ := set $classes . (print $field ".ingressClasses") -}}
  {{- end -}}

  {{- $digest := sha256sum $name -}}
  {{- $suffix := ternary $name (trunc 9 $digest) (le (len $name) 9) -}}
  {{- $port := add 10000 (mul 3 (mod (int (print "0x" (trunc 7 $digest))) 3000)) -}}
  {{- range until (len $takenPorts) -}}
    {{- if hasKey $takenPorts (toString $port) }}{{ $port = add $port 3 }}{{ end -}}
  {{- end -}}
  {{- $_ := set $takenPorts (toString $port) true -}}

  {{- $defaults := dict "type" "LoadBalancer" "externalTrafficPolicy" "Local" "ports" (dict "http" 80 "https" 443) -}}
  {{- $entryPoint := dict
    "name" $name
    "serviceName" $serviceName
    "service" (mergeOverwrite $defaults (deepCopy ($values.service | default dict)))
    "http3" (ternary $values.http3 $.Values.proxy.http3 (hasKey $values "http3"))
    "publicPorts" $values.publicPorts
    "ingressClasses" ($values.ingressClasses | default list)
    "from" $values.from
    "targets" (dict "http" (print "http-" $suffix) "https" (print "https-" $suffix) "http3" (print "http3-" $suffix))
  -}}
  {{- $podPorts := dict "http" $port "https" (add $port 1) -}}
  {{- if include "charon.http3At" (dict "root" $ "entryPoint" $entryPoint) }}{{ $_ := set $podPorts "http3" (add $port 2) }}{{ end -}}
  {{- $all = append $all (set $entryPoint "podPorts" $podPorts) -}}
{{- end -}}
{{- end -}}
{{- toJson $all -}}
{{- end -}}

{{/* The default entry point, in the same form as far as its Service and its public ports go. */}}
{{- define "charon.defaultEntryPoint" -}}
{{- $own := dict
  "serviceName" (print (include "charon.fullname" .) "-proxy")
  "targets" (dict "http" "http" "https" 8443 "http3" "http3")
-}}
{{- merge $own (pick .Values.proxy "service" "http3" "publicPorts" "hostPorts") | toJson -}}
{{- end -}}

{{/* The port that clients use. Takes a dict of `entryPoint` and `scheme`. */}}
{{- define "charon.publicPort" -}}
{{- $service := .entryPoint.service -}}
{{- $nodePorts := ternary $service.nodePorts (dict) (eq $service.type "NodePort") -}}
{{- $port := 0 -}}
{{- range list .entryPoint.publicPorts .entryPoint.hostPorts $nodePorts $service.ports -}}
  {{- $port = $port | default (get (. | default dict) $.scheme) -}}
{{- end -}}
{{- int $port -}}
{{- end -}}

{{/* The JSON members that tell the operator of an entry point's ports. Takes the entry point. */}}
{{- define "charon.portSettings" -}}
"httpPort": {{ include "charon.publicPort" (dict "entryPoint" . "scheme" "http") }},
"httpsPort": {{ include "charon.publicPort" (dict "entryPoint" . "scheme" "https") }},
"servicePorts": {{ toJson .service.ports }}
{{- end -}}
