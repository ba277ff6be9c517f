kind: Service
metadata: {name: app}
spec: {clusterIP: 10.96.0.10, ports: [{name: http, port: 80}]}
---
kind: ProxyHost
metadata: {name: private}
spec: {domains: [private.example.com], upstream: {service: app}, tls: {enabled: false}, login: true}
