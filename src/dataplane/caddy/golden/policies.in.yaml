# Each section comes whole from the first policy that has it: the named one, the namespace's own, then the platform's.
kind: Service
metadata: {name: app}
spec: {clusterIP: 10.96.0.10, ports: [{name: http, port: 80}]}
---
kind: SecurityPolicy
metadata: {name: company, namespace: platform}
spec: {hostSelector: {}, sharedWith: ["*"], headers: {preset: Basic}, blockExploits: true, crowdsec: true}
---
kind: SecurityPolicy
metadata: {name: untrusted, namespace: other}
spec: {hostSelector: {}, sharedWith: ["*"], headers: {set: {X-From: other}}}
---
kind: SecurityPolicy
metadata: {name: public}
spec:
  hostSelector: {matchLabels: {tier: public}}
  headers: {preset: ApiFriendly, set: {X-Team: "{env.HOME}"}, remove: [Server]}
---
kind: SecurityPolicy
metadata: {name: relaxed}
spec: {blockExploits: false}
---
kind: ProxyHost
metadata: {name: selected, labels: {tier: public}}
spec:
  domains: [selected.example.com]
  upstream: {service: app}
  tls: {enabled: false}
  locations: [{path: /files, securityPolicy: relaxed}]
---
kind: ProxyHost
metadata: {name: missing}
spec: {domains: [missing.example.com], upstream: {service: app}, tls: {enabled: false}, securityPolicy: nowhere}
