kind: Service
metadata: {name: outside}
spec: {type: ExternalName, externalName: nas.example.net.}
---
kind: Service
metadata: {name: pods}
spec: {clusterIP: None, ports: [{name: grpc, port: 80, targetPort: 9000}, {name: web, port: 81, targetPort: web}]}
---
kind: ProxyHost
metadata: {name: app}
spec:
  domains: [app.example.com]
  tls: {enabled: false}
  upstream: {url: "https://[2001:db8::1]:8006/base/", tls: {insecureSkipVerify: true}}
  locations:
    - {path: /nas/, upstream: {service: outside, protocol: Https, hostHeader: nas.example.net}, stripPrefix: true}
    - {path: /grpc, upstream: {service: pods, port: grpc, protocol: H2c}}
    - {path: /grpc/web, upstream: {service: pods, port: 81}}
    - {path: /old, redirect: {to: /new, status: 302}, stripPrefix: true}
