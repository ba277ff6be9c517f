{{- /*
The API server leaves out the fields that a CRD does not have. Under the CRD of 0.1.0 a host would lose spec.entryPoints,
and be served at the default entry point. So while there are entry points, a rollback may not put that CRD back.
*/ -}}
{{- if include "charon.entryPoints" . | fromJsonArray }}
{{- $name := printf "%s-entry-points" (include "charon.fullname" .) }}
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: {{ $name }}
  labels: {{- include "charon.labels" . | nindent 4 }}
spec:
  matchConstraints:
    matchPolicy: Equivalent
    namespaceSelector: {}
    objectSelector: {}
    resourceRules:
      - apiGroups: [apiextensions.k8s.io]
        apiVersions: [v1]
        operations: [UPDATE]
        resources: [customresourcedefinitions]
        resourceNames: [proxyhosts.charon.dev]
        scope: "*"
  validations:
    - expression: >-
        object.spec.versions.all(v, has(v.schema.openAPIV3Schema.properties.spec.properties.entryPoints))
      message: >-
        this CRD lacks spec.entryPoints, so every host would be served at the default entry point; first delete the
        ProxyHosts and Ingresses that must not be, and upgrade with no entryPoints in the chart's values
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: {{ $name }}
  labels: {{- include "charon.labels" . | nindent 4 }}
spec:
  policyName: {{ $name }}
  validationActions: [Deny]
{{- end }}
