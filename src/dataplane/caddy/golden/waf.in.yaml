kind: Service
metadata: {name: app}
spec: {clusterIP: 10.96.0.10, ports: [{name: http, port: 80}]}
---
kind: SecurityPolicy
metadata: {name: block}
spec:
  waf:
    paranoiaLevel: 2
    excludeRules: [920350]
    exclusions: [{path: /upload}, {path: /search, rules: [942100, 942200]}]
---
kind: SecurityPolicy
metadata: {name: detect}
spec: {waf: {mode: Detect}}
---
kind: ProxyHost
metadata: {name: app}
spec:
  domains: [app.example.com]
  upstream: {service: app}
  tls: {enabled: false}
  securityPolicy: block
  locations: [{path: /beta, securityPolicy: detect}]
