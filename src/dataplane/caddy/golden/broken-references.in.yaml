kind: Service
metadata: {name: wiki}
spec: {clusterIP: 10.96.0.10, ports: [{name: http, port: 80}]}
---
kind: AccessList
metadata: {name: office, namespace: platform}
spec: {allow: {addresses: [192.0.2.1]}, deny: {addresses: ["2001:DB8::/32"]}, sharedWith: [default]}
---
kind: AccessList
metadata: {name: private, namespace: platform}
spec: {allow: {}}
---
kind: ProxyHost
metadata: {name: wiki}
spec:
  domains: [wiki.example.com]
  tls: {enabled: false}
  upstream: {service: wiki, port: 8080}
  accessLists: [platform/office]
  locations:
    - {path: /later, upstream: {service: later}, accessLists: []}
    - {path: /missing, accessLists: [nowhere]}
    - {path: /unshared, accessLists: [platform/private]}
    - {path: /twice, accessLists: []}
    - {path: /Twice/}
