# Two hosts that share a policy each get a bucket of their own.
kind: Service
metadata: {name: app}
spec: {clusterIP: 10.96.0.10, ports: [{name: http, port: 80}]}
---
kind: SecurityPolicy
metadata: {name: website}
spec: {rateLimit: {preset: Website, exempt: [10.0.0.0/8, "2001:db8::1"]}}
---
kind: SecurityPolicy
metadata: {name: slow}
spec: {rateLimit: {requests: 30, per: 1m, burst: 5}}
---
kind: ProxyHost
metadata: {name: a}
spec:
  domains: [a.example.com]
  upstream: {service: app}
  tls: {enabled: false}
  securityPolicy: website
  locations: [{path: /login, securityPolicy: slow}]
---
kind: ProxyHost
metadata: {name: b}
spec: {domains: [b.example.com], upstream: {service: app}, tls: {enabled: false}, securityPolicy: website}
