# Without WebSockets, an offer to upgrade is dropped first, and each rule refuses what needs a tunnel.
kind: Service
metadata: {name: app}
spec: {clusterIP: 10.96.0.10, ports: [{name: http, port: 80}]}
---
kind: ProxyHost
metadata: {name: app}
spec:
  domains: [app.example.com]
  upstream: {service: app}
  tls: {enabled: false}
  websockets: false
  compress: true
