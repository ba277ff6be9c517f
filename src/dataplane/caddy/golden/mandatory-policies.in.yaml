# The host tries every way to weaken the company's policy. Only its stricter additions take effect.
kind: Service
metadata: {name: app}
spec: {clusterIP: 10.96.0.10, ports: [{name: http, port: 80}]}
---
kind: AccessList
metadata: {name: vpn, namespace: platform}
spec: {allow: {addresses: [10.8.0.0/16]}}
---
kind: SecurityPolicy
metadata: {name: company, namespace: platform}
spec:
  mandatory: true
  hostSelector: {}
  sharedWith: ["*"]
  accessLists: [vpn]
  headers: {set: {X-Frame-Options: DENY}}
  rateLimit: {requests: 10}
  blockExploits: true
  waf: {presets: [Git]}
---
kind: SecurityPolicy
metadata: {name: lax}
spec:
  accessLists: []
  headers: {remove: [x-frame-options]}
  rateLimit: {requests: 1000}
  blockExploits: false
  waf: {mode: Detect, presets: [Git, WebDAV]}
---
kind: SecurityPolicy
metadata: {name: strict}
spec: {rateLimit: {requests: 1}, waf: {paranoiaLevel: 2}}
---
kind: ProxyHost
metadata: {name: app}
spec:
  domains: [app.example.com]
  upstream: {service: app}
  tls: {enabled: false}
  securityPolicy: lax
  headers: {response: {set: {X-Frame-Options: ALLOWALL}}}
  locations: [{path: /login, securityPolicy: strict, accessLists: []}]
