# The settings deny 127.0.0.9 and ::1.
kind: Service
metadata: {name: alias}
spec: {externalName: 127.0.0.9}
---
kind: Service
metadata: {name: inside}
spec: {clusterIP: 127.0.0.9, ports: [{port: 80}]}
---
kind: ProxyHost
metadata: {name: app}
spec:
  domains: [app.test]
  tls: {enabled: false}
  upstream: {url: "http://127.0.0.9"}
  locations:
    - {path: /mapped, upstream: {url: "http://[::ffff:127.0.0.9]"}}
    - {path: /unspecified, upstream: {url: "http://[::]"}}
    - {path: /alias, upstream: {service: alias}}
    - {path: /name, upstream: {url: "http://nas.test"}}
    - {path: /service, upstream: {service: inside}}
