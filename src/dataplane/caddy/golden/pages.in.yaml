kind: Service
metadata: {name: app}
spec: {clusterIP: 10.0.0.1, ports: [{port: 80}]}
---
kind: ConfigMap
metadata: {name: pages}
data:
  502.html: "<h1>{{status}}</h1> {env.HOME}"
  5XX.html: "<p>{{requestId}}</p>"
  maintenance.html: "<p>{{message}}</p>"
  logo.svg: "<svg/>"
---
kind: AccessList
metadata: {name: office}
spec: {allow: {addresses: [192.0.2.0/24]}}
---
kind: ProxyHost
metadata: {name: closed}
spec:
  domains: [closed.test]
  upstream: {service: app}
  tls: {enabled: false}
  locations: [{path: /api}]
  errorPages: {configMap: pages}
  maintenance: {enabled: true, message: "Back at <noon>\r\n{env.HOME}\n", bypass: [office]}
---
kind: ProxyHost
metadata: {name: lacking}
spec:
  domains: [lacking.test]
  upstream: {service: app}
  tls: {enabled: false}
  errorPages: {configMap: absent}
  maintenance: {enabled: false, bypass: [absent]}
