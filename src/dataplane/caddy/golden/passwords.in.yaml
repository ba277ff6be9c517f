kind: Service
metadata: {name: app}
spec: {clusterIP: 10.96.0.10, ports: [{name: http, port: 80}]}
---
kind: Secret
metadata: {name: people}
stringData: {auth: "guest:$2b$05$aIBCHGZjS49wh369BA9rqew1nSnq83Bp0SLd3DDfOxIH4eDIE6m3i"}
---
kind: AccessList
metadata: {name: always}
spec: {allow: {localNetworks: true}, basicAuth: {secret: people}}
---
kind: AccessList
metadata: {name: from-outside}
spec: {allow: {addresses: [192.0.2.0/24]}, basicAuth: {secret: people, satisfy: Any}}
---
# Without allow, no address stands in for the password.
kind: AccessList
metadata: {name: any-without-allow}
spec: {basicAuth: {secret: people, satisfy: Any}}
---
kind: AccessList
metadata: {name: no-secret}
spec: {basicAuth: {secret: nowhere}}
---
kind: ProxyHost
metadata: {name: app}
spec:
  domains: [app.example.com]
  upstream: {service: app}
  tls: {enabled: false}
  accessLists: [always]
  locations:
    - {path: /outside, accessLists: [from-outside]}
    - {path: /any, accessLists: [any-without-allow]}
    - {path: /broken, accessLists: [no-secret]}
