kind: Service
metadata: {name: shop}
spec:
  clusterIP: 10.96.0.1
  sessionAffinity: ClientIP
  ports:
    - {name: web, port: 80, targetPort: web}
    - {name: grpc, port: 90, appProtocol: kubernetes.io/h2c}
    - {name: tls, port: 443, appProtocol: https}
---
kind: EndpointSlice
metadata: {name: shop-1, labels: {kubernetes.io/service-name: shop}}
addressType: IPv4
ports: [{name: web, port: 8080}, {name: grpc, port: 9000}]
endpoints:
  - {addresses: [10.1.0.2], targetRef: {name: shop-b}, hints: {forZones: [{name: north}]}}
  - {addresses: [10.1.0.1], targetRef: {name: shop-a}, hints: {forZones: [{name: south}]}}
  - {addresses: [10.1.0.3], conditions: {ready: false, serving: true, terminating: true}}
  - {addresses: [10.1.0.4], conditions: {ready: false}}
---
kind: Service
metadata: {name: shop-next}
spec: {clusterIP: None, ports: [{port: 80, targetPort: 8080}]}
---
kind: Secret
metadata: {name: identity}
certificateFor: [proxy.example.com]
---
kind: ProxyHost
metadata: {name: shop}
spec:
  domains: [shop.example.com]
  tls: {enabled: false}
  upstreams:
    - {service: shop, port: web, weight: 90, affinity: {cookie: route, maxAge: 1h}}
    - {service: shop-next, weight: 9, affinity: {cookie: route}, balance: RoundRobin}
    - {service: shop-typo}
  locations:
    - {path: /grpc, upstream: {service: shop, port: grpc, retries: {attempts: 1, statuses: [503]}}}
    - {path: /mesh, upstream: {service: shop, port: grpc, protocol: Http, balance: ClusterIP}}
    - {path: /partner, upstream: {service: shop, port: tls, tls: {clientSecret: identity, insecureSkipVerify: true}}}
    - {path: /no-identity, upstream: {service: shop, port: tls, tls: {clientSecret: absent}}}
    - path: /nas/
      stripPrefix: true
      upstream:
        url: https://192.168.1.20/ui
        http1: true
        rewriteRedirects: true
        connectTimeout: 5s
        idleTimeout: 1s
        healthCheck: {path: "/health?{env.X}", interval: 10ms}
        tls: {rsaKeyExchange: true}
