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
kind: ProxyHost
metadata: {name: portal, namespace: charon}
spec: {domains: [charon.example.com], upstream: {service: charon-operator, port: 9443}}
---
kind: ProxyHost
metadata: {name: private}
spec:
  domains: [private.example.com]
  upstream: {service: app}
  login: true
  locations: [{path: /public, login: false}]
---
kind: ProxyHost
metadata: {name: partly}
spec:
  domains: [partly.example.com]
  upstream: {service: app}
  locations: [{path: /admin, login: true}]
