# The break-glass names one of two like hosts. It suspends every gate but sign-in.
kind: Settings
portal: {domain: charon.example.com, service: charon/charon-operator, port: 9443}
---
kind: Service
metadata: {name: charon-operator, namespace: charon}
spec: {clusterIP: 10.96.0.2, ports: [{name: portal, port: 9443}]}
---
kind: Service
metadata: {name: app}
spec: {clusterIP: 10.96.0.10, ports: [{name: http, port: 80}]}
---
kind: Secret
metadata: {name: break-glass, namespace: charon}
stringData:
  suspension: '{"id": "1", "until": "2999-01-01T00:00:00Z", "hosts": ["default/open"], "actor": "test", "reason": ""}'
---
kind: AccessList
metadata: {name: office}
spec: {allow: {addresses: [192.0.2.0/24]}}
---
kind: SecurityPolicy
metadata: {name: all}
spec:
  hostSelector: {}
  headers: {set: {X-Frame-Options: DENY}}
  rateLimit: {preset: Api}
  waf: {}
  blockExploits: true
  crowdsec: true
---
kind: ProxyHost
metadata: {name: open}
spec: {domains: [open.example.com], upstream: {service: app}, tls: {enabled: false}, accessLists: [office], login: true}
---
kind: ProxyHost
metadata: {name: shut}
spec: {domains: [shut.example.com], upstream: {service: app}, tls: {enabled: false}, accessLists: [office], login: true}
