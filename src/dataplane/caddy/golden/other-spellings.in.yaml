# An upstream may take /ADMIN or /metrics/ for a guarded path, so those spellings meet its gates too.
kind: Service
metadata: {name: app}
spec: {clusterIP: 10.96.0.10, ports: [{name: http, port: 80}]}
---
kind: AccessList
metadata: {name: office}
spec: {allow: {addresses: [192.0.2.0/24]}}
---
kind: SecurityPolicy
metadata: {name: slow}
spec: {rateLimit: {preset: Login}}
---
kind: ProxyHost
metadata: {name: app}
spec:
  domains: [app.example.com]
  upstream: {service: app}
  tls: {enabled: false}
  locations:
    - {path: /admin, caseSensitive: true, accessLists: [office]}
    - {path: /metrics, match: Exact, accessLists: [office], securityPolicy: slow}
    - {path: /open, match: Exact}
