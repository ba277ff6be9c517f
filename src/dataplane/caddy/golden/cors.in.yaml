# The headers come before every gate. Preflights are answered after the address list, and before the password.
kind: Service
metadata: {name: app}
spec: {clusterIP: 10.96.0.10, ports: [{name: http, port: 80}]}
---
kind: Secret
metadata: {name: users}
stringData: {auth: "ada:{SHA}W6ph5Mm5Pz8GgiULbPgzG37mj9g="}
---
kind: AccessList
metadata: {name: team}
spec: {allow: {localNetworks: true}, basicAuth: {secret: users}}
---
kind: SecurityPolicy
metadata: {name: api}
spec:
  accessLists: [team]
  cors:
    origins: ["HTTPS://App.Example.com:443", "https://*.example.com:8443", "http://[0::1]:3000", "capacitor://localhost"]
    exposeHeaders: [ETag]
    credentials: true
    maxAge: 1h
---
kind: SecurityPolicy
metadata: {name: public}
spec: {cors: {origins: ["*"], methods: ["*"], headers: [X-Key]}}
---
kind: ProxyHost
metadata: {name: api}
spec:
  domains: [api.example.com]
  upstream: {service: app}
  tls: {enabled: false}
  securityPolicy: api
  locations: [{path: /fonts, securityPolicy: public}]
